"""Many neighbors, and large tables that come and go."""

import pytest

from harness import ROUTER, ROUTER2, many, wait_equal
from harness import octets as ls

NEIGHBORS = 1000
MILLION = 1_000_000


def table_of(number):
    """Router 2n is in AS 65001, and faces router 2n + 1 in AS 65002. All know one shared node."""
    def router_id(router):
        return f"10.0.{router >> 8}.{router & 255}"

    asn, far_asn = (65002, 65001) if number % 2 else (65001, 65002)
    local = ls.router(asn, number + 1, ls.router_id(router_id(number)))
    return [ls.node(ls.router(65000, 1)), ls.node(ls.router(asn, number + 1)),
            ls.half_link(local, far_asn, router_id(number ^ 1))]


def held(seamd):
    objects = seamd.api.objects(raw=1)
    return ({each["data"]["nlri_hex"] for each in objects if each["kind"] != "edge"},
            sum(each["kind"] == "edge" for each in objects))


def expected_from(numbers):
    return ({nlri.hex() for number in numbers for nlri in table_of(number)},
            sum(number % 2 == 0 and number + 1 in numbers for number in numbers))


def test_a_thousand_neighbors_of_which_half_leave_and_return(lab):
    addresses = many(NEIGHBORS)
    seamd = lab.seamd(workers=2, neighbors=[{"address": address, "remote-as": 65001}
                                            for address in addresses])
    follower = seamd.api.follow()

    def join(numbers):
        routers = {number: lab.connect(addresses[number]) for number in numbers}
        for number, router in routers.items():
            router.send(ls.open_message(65001, router.address, 0, ls.usual_capabilities(65001)),
                        ls.message(ls.KEEPALIVE), ls.update(table_of(number)), ls.end_of_rib())
        return routers

    everyone = set(range(NEIGHBORS))
    routers = join(everyone)
    seamd.api.wait_ready()
    assert held(seamd) == expected_from(everyone)
    whole = seamd.api.topology()

    leaving = {number for number in everyone if number % 8 in (0, 1, 2, 5)}
    for number in leaving:
        routers[number].abort() if number % 2 else routers[number].close()
    wait_equal(lambda: held(seamd), expected_from(everyone - leaving))

    join(leaving)
    wait_equal(seamd.api.topology, whole)
    follower.wait_objects(whole)
    assert [each["state"] for each in seamd.api.get("/v1/neighbors")] == ["established"] * NEIGHBORS


@pytest.mark.transport
def test_losing_a_million_objects_expires_no_hold_timer(lab):
    seamd = lab.seamd(graceful_restart={"enabled": False})
    bystander = lab.speaker(ROUTER2, hold_time=3)
    feed = lab.feed("generate", MILLION, sources=[ROUTER])
    wait_equal(lambda: sum(seamd.api.counts().values()), MILLION)
    assert seamd.api.metric("seam_port_missed_frames_total") == 0

    feed.kill()
    wait_equal(lambda: sum(seamd.api.counts().values()), 0)
    bystander.send(ls.update(ls.node(ls.router(65001, 1))))
    seamd.api.wait_neighbor(ROUTER2, state="established", objects=1)
    assert not bystander.closed
    assert ls.NOTIFICATION not in [kind for kind, _ in bystander.received]


def test_three_workers_under_churn_loss_and_reloads_end_exact(lab):
    """Six feeds supply the same two ASes, so the workers meet on every object and every edge."""
    network = ("generate", 3000, "--inter-as-links", 1000)
    seamd = lab.seamd(workers=3, graceful_restart={"enabled": False})
    follower = seamd.api.follow()
    addresses = many(6)
    feeds = [lab.feed(*network, sources=addresses[i:i + 2]) for i in (0, 2, 4)]
    seamd.api.wait_counts(half_link=2000, edge=1000)
    wait_equal(lambda: sum(seamd.api.counts().values()), 6000)
    whole = seamd.api.topology()

    for round_ in range(1, 5):
        for feed in feeds:
            feed.tell("churn\nwithdraw\nannounce\nfail 7\nwithdraw")
        seamd.reload(tags={"any": "." * round_} if round_ % 2 else {})
        wait_equal(lambda: seamd.api.metric("seam_reloads_total", result="applied"), round_)
    for feed in feeds[1:]:
        feed.kill()
    lab.feed(*network, sources=many(8)[6:])
    feeds[0].wait_log("^sent withdraw", count=8)

    wait_equal(seamd.api.topology, whole)
    follower.wait_objects(whole)
