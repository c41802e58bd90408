"""BGP sessions with the real collector: faults, many feeds, restarts, dialling and limits."""

import pytest

from harness import ROUTER, ROUTER2, ROUTER6, many, wait_equal, wait_until
from harness import octets as ls

CEASE = 6


def node(number):
    return ls.node(ls.router(65001, number))


def named(number, name):
    return ls.update(node(number), ls.name(name))


def neighbor(address, **keys):
    return {"address": address, "remote-as": 65001,
            **{key.replace("_", "-"): value for key, value in keys.items()}}


def wait_names(seamd, *names):
    """Of all nodes. One without a name counts as "-"."""
    __tracebackhide__ = True
    wait_equal(lambda: sorted(each["data"]["attrs"].get("name", "-")
                              for each in seamd.api.objects("node")), sorted(names))


def feeds(seamd, *members):
    """Of the only node, best first."""
    [only] = seamd.api.objects("node")
    return [tuple(feed[member] for member in members)
            for feed in seamd.api.get(f"/v1/objects/{only['id']}")["feeds"]]


def test_each_fault_costs_no_more_than_it_must(lab):
    seamd = lab.seamd()
    router, bystander = lab.speaker(), lab.speaker(ROUTER2)
    bystander.send(named(9, "other"))
    router.send(named(1, "a"), named(2, "b"))
    wait_names(seamd, "a", "b", "other")

    unordered = ls.node(ls.tlv(515, bytes(6)) + ls.tlv(512, ls.u32(65001)))
    router.send(ls.update([unordered, node(3)], ls.name("c")))
    wait_names(seamd, "a", "b", "c", "other")
    seamd.wait_log(rf"{ROUTER}: .*NLRI discarded.*accept-unordered.*: {unordered.hex()};")

    router.send(ls.update(node(1), ls.name("a") + b"\4"))
    wait_names(seamd, "-", "b", "c", "other")

    router.send(ls.raw_update(ls.attribute(0x40, 1, b"\7"), ls.as_path(), ls.mp_reach(node(2))))
    wait_names(seamd, "-", "c", "other")
    seamd.wait_log("treated as withdrawn: 40010107;")
    assert seamd.api.neighbor(ROUTER)["state"] == "established"

    router.send(ls.update(node(4)[:-1]))
    assert router.notification() == (3, 9)
    wait_names(seamd, "other")
    seamd.api.wait_neighbor(ROUTER, faulty_updates=4, objects=0, faults={
        "nlri_unordered": 1, "ls_attribute_malformed": 1, "attribute_malformed": 1,
        "nlri_length": 1})
    assert seamd.api.metric("seam_neighbor_faults_total", neighbor=ROUTER) == 4
    seamd.api.wait_neighbor(ROUTER2, state="established", faults={}, last_error=None)


def test_accept_unordered_takes_the_drafts_order(lab):
    seamd = lab.seamd(neighbors=[neighbor(ROUTER, accept_unordered=True)])
    router = lab.speaker()
    local = ls.router(65001, 1)
    unordered = ls.nlri(7, ls.tlv(256, local), ls.tlv(270, ls.u32(65002)),
                        ls.tlv(271, ls.ip("10.2.0.2")), ls.tlv(258, ls.u32(7) + ls.u32(9)))
    router.send(ls.update(unordered))
    seamd.api.wait_counts(half_link=1)
    [half] = seamd.api.objects(raw=1)
    assert half["data"]["nlri_hex"] == ls.half_link(local, 65002, "10.2.0.2", ids=(7, 9)).hex()
    router.send(ls.withdraw(unordered))
    seamd.api.wait_counts(half_link=0)


def test_an_extended_open_and_the_largest_update(lab):
    seamd = lab.seamd()
    router = lab.connect()
    offered = ls.usual_capabilities(4200000000) + 2 * ls.capability(200, bytes(250))
    parameter = b"\2" + ls.u16(len(offered)) + offered
    head = b"\4" + ls.u16(ls.AS_TRANS) + ls.u16(90) + ls.ip(ROUTER)
    nodes = [node(number) for number in range(1800)]
    spare = 65535 - len(ls.update(nodes, ls.tlv(1025, bytes(300))))
    router.send(ls.message(ls.OPEN, head + b"\xff\xff" + ls.u16(len(parameter)) + parameter),
                ls.message(ls.KEEPALIVE), ls.update(nodes, ls.tlv(1025, bytes(300 + spare))))
    seamd.api.wait_neighbor(ROUTER, state="established", remote_as=4200000000, objects=1800)
    assert router.expect(ls.UPDATE) == ls.end_of_rib()[19:]


def test_silence_and_shutdown_texts_end_a_session(lab):
    seamd = lab.seamd()
    silent, leaving = lab.speaker(hold_time=3), lab.speaker(ROUTER2)
    silent.keeps_alive = False
    silent.send(named(1, "a"))
    text = "<b>upgrade</b>\x1b[2J".encode()
    leaving.send(ls.notification(CEASE, 2, bytes([len(text)]) + text))
    seamd.wait_log(r'administrative shutdown \(6/2\): "<b>upgrade</b>\\x1b\[2J"')
    assert text.decode() in wait_until(lambda: seamd.api.neighbor(ROUTER2)["last_error"])

    assert silent.notification() == (4, 0)
    seamd.api.wait_neighbor(ROUTER, announced=1, objects=0)
    seamd.api.wait_counts(node=0)


def test_one_rule_picks_among_feeds(lab):
    seamd = lab.seamd(workers=2, neighbors=[
        neighbor(ROUTER, preference=10), neighbor(ROUTER2, preference=10),
        neighbor(ROUTER6, preference=20)])
    low, high, preferred = lab.speaker(), lab.speaker(ROUTER2), lab.speaker(ROUTER6)
    high.send(named(1, "high"))
    wait_names(seamd, "high")
    stream = seamd.api.follow()

    low.send(named(1, "high"))
    preferred.send(ls.update(node(1)))
    wait_equal(lambda: feeds(seamd, "address"), [(ROUTER,), (ROUTER2,), (ROUTER6,)])
    for step, name in [(lambda: low.send(named(1, "low")), "low"),
                       (lambda: preferred.send(named(1, "preferred")), "preferred"),
                       (preferred.abort, "low"),
                       (lambda: low.send(ls.withdraw(node(1))), "high")]:
        step()
        wait_equal(lambda: [each["data"]["attrs"]["name"] for each in stream.objects.values()],
                   [name])
    high.close()
    stream.wait_objects({})
    assert [delta["op"] for delta in stream.deltas] == ["upsert"] * 4 + ["delete"]


def test_add_path_holds_each_path(lab):
    seamd = lab.seamd()
    router = lab.speaker(extra=ls.add_path())
    router.send(ls.update(ls.u32(7) + node(1), ls.name("seven")),
                ls.update(ls.u32(3) + node(1), ls.name("three")),
                ls.withdraw(ls.u32(5) + node(1)))
    wait_names(seamd, "three")
    assert feeds(seamd, "path_id") == [(3,), (7,)]
    router.send(ls.withdraw(ls.u32(3) + node(1)))
    wait_names(seamd, "seven")
    router.send(ls.withdraw(ls.u32(7) + node(1)))
    wait_names(seamd)


def test_a_graceful_restart_publishes_only_what_changed(lab):
    seamd = lab.seamd()
    table = [named(number, f"r{number}") for number in range(500)]
    router = lab.speaker(extra=ls.graceful_restart())
    router.send(*table, ls.end_of_rib())
    seamd.api.wait_counts(node=500)
    stream = seamd.api.follow()

    router.abort()
    seamd.api.wait_neighbor(ROUTER, stale=True, objects=500)
    router = lab.speaker(extra=ls.graceful_restart(restarted=True))
    router.send(*table, ls.end_of_rib())
    seamd.api.wait_neighbor(ROUTER, stale=False, objects=500)

    # This time the old connection is still open, and one node does not return.
    successor = lab.speaker(extra=ls.graceful_restart(restarted=True))
    router.wait_closed()
    assert ls.NOTIFICATION not in [kind for kind, _ in router.received]
    successor.send(*table[1:], ls.end_of_rib())
    stream.wait_record(op="delete")
    seamd.api.wait_counts(node=499)
    assert len(stream.deltas) == 1


def test_a_stale_feed_yields_to_a_fresh_one_and_then_expires(lab):
    seamd = lab.seamd()
    first, second = lab.speaker(extra=ls.graceful_restart()), lab.speaker(ROUTER2)
    first.send(named(1, "first"))
    second.send(named(1, "second"))
    seamd.api.wait_neighbor(ROUTER2, objects=1)
    wait_names(seamd, "first")
    first.close()
    wait_names(seamd, "second")
    assert feeds(seamd, "address", "stale") == [(ROUTER2, False), (ROUTER, True)]

    first = lab.speaker(extra=ls.graceful_restart(seconds=1))
    first.send(named(1, "first"))
    wait_names(seamd, "first")
    first.close()
    seamd.wait_log("not back within its restart time")
    wait_equal(lambda: feeds(seamd, "address"), [(ROUTER2,)])


def test_dialling_persists(lab):
    seamd = lab.seamd(workers=2, neighbors=[neighbor(ROUTER6, connect=True, port=1179)])
    assert "refused" in wait_until(lambda: seamd.api.neighbor(ROUTER6)["last_error"])
    lab.listen(ROUTER6, 1179).accept().establish().send(named(1, "a"))
    wait_names(seamd, "a")


@pytest.mark.parametrize("bgp_id, dialled_wins", [("10.0.0.1", True), ("203.0.113.1", False)])
def test_a_collision_leaves_one_session(lab, bgp_id, dialled_wins):
    listener = lab.listen()
    seamd = lab.seamd(workers=2, neighbors=[neighbor(ROUTER, connect=True)])
    dialled, accepted = listener.accept(), lab.connect()
    for connection in dialled, accepted:
        connection.expect(ls.OPEN)
        connection.send(ls.open_message(65001, bgp_id, 90, ls.usual_capabilities(65001)))
    winner, loser = (dialled, accepted) if dialled_wins else (accepted, dialled)
    assert loser.notification() == (CEASE, 7)
    winner.send(ls.message(ls.KEEPALIVE), named(1, "a"))
    seamd.api.wait_neighbor(ROUTER, state="established", objects=1, sessions=1)


def test_a_neighbor_past_a_limit_is_refused_and_the_others_carry_on(lab):
    seamd = lab.seamd(limits={"neighbors": 3}, neighbors=[
        neighbor(ROUTER, max_objects=100), neighbor("198.18.0.0/16")])
    *modest, third = many(3)
    for number, address in enumerate(modest):
        lab.speaker(address).send(named(1000 + number, address))
    assert lab.connect(third).notification() == (CEASE, 8)
    seamd.wait_log(f"{third}: turned away: limits.neighbors")

    greedy = lab.speaker()
    greedy.send(ls.update([node(number) for number in range(100)]))
    seamd.api.wait_counts(node=102)
    greedy.send(named(100, "one too many"))
    assert greedy.expect(ls.NOTIFICATION) == bytes([CEASE, 1, 0x40, 4, 71]) + ls.u32(100)
    wait_names(seamd, *modest)
    assert "max-objects is 100" in seamd.api.neighbor(ROUTER)["last_error"]


def test_ready_comes_after_every_named_neighbors_table(lab):
    seamd = lab.seamd(workers=2, neighbors=[neighbor(ROUTER), neighbor(ROUTER2)])
    stream = seamd.api.follow()
    first, second = (lab.speaker(address, capabilities=ls.multiprotocol())
                     for address in (ROUTER, ROUTER2))
    first.send(named(0, "a"), ls.end_of_rib())
    wait_until(lambda: seamd.api.neighbor(ROUTER)["updates"] == 2)
    assert not seamd.api.get("/v1/status")["ready"]

    second.send(*(ls.update([node(start + i) for i in range(100)])
                  for start in range(1, 30001, 100)), ls.end_of_rib())
    status = wait_until(lambda: (now := seamd.api.get("/v1/status"))["ready"] and now)
    assert status["objects"]["node"] == 30001
    announcement = stream.records.index(stream.wait_record(ready=True))
    assert len({each.get("id") for each in stream.records[:announcement]} - {None}) == 30001


def test_ready_does_not_wait_for_ever(lab):
    seamd = lab.seamd(ready_timeout=1, neighbors=[neighbor(ROUTER)])
    seamd.api.wait_ready()
    seamd.wait_log("not every neighbor has sent End-of-RIB")
