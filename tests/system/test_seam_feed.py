"""seam-feed, into the real collector over kernel TCP and DPDK, and into GoBGP."""

import json
import signal

import pytest

from harness import (COLLECTOR, LINK, ROUTER, ROUTER2, ROUTER6, many, need, program, run,
                     wait_equal, wait_until)
from harness import octets as ls

FIGURE1 = {"node": 12, "link": 24, "prefix": 36, "half_link": 4, "edge": 2}
NETWORK = "generate", "20000", "--inter-as-links", "500"
NETWORK_COUNTS = {"node": 2000, "link": 8000, "prefix": 10000, "half_link": 1000, "edge": 500}
EMPTY = dict.fromkeys(FIGURE1, 0)
NODE = ls.node(ls.router(None, 1))


def feed_fails(*arguments, status=1):
    done = run(program("seam-feed"), *arguments, status=status)
    assert done.stdout == ""
    return done.stderr


def best_path(seamd):
    path = seamd.api.get("/v1/path", from_="S1", to="T4", metric="igp")
    return path["cost"], " ".join(hop["name"] for hop in path["hops"])


@pytest.mark.parametrize("draft", ["21", "27"])
def test_a_border_link_fails_and_recovers_on_command(lab, draft):
    seamd = lab.seamd()
    feed = lab.feed("figure1", "--draft", draft, sources=(ROUTER, ROUTER2))
    seamd.api.wait_counts(**FIGURE1)
    assert [seamd.api.neighbor(each)["remote_as"] for each in (ROUTER, ROUTER2)] == [65001, 65002]
    assert best_path(seamd) == (60, "S1 S2 SB1 TB2 T1 T2 T4")

    feed.tell("fail")
    seamd.api.wait_counts(half_link=2, edge=1)
    assert best_path(seamd) == (120, "S1 S4 S3 SB3 TB4 T3 T4")
    feed.tell("fail 3\nfly\nfail 2")
    feed.wait_log("^sent fail 2: 2 NLRI")
    assert "expected a link from 1 to 2" in feed.log and "expected fail [N]" in feed.log
    seamd.api.wait_counts(edge=0)
    feed.signal(signal.SIGUSR2)
    seamd.api.wait_counts(edge=1)
    assert best_path(seamd)[0] == 60

    feed.tell("quit")
    assert feed.wait() == 0
    seamd.api.wait_counts(**EMPTY)
    assert "Cease" in seamd.api.neighbor(ROUTER)["last_error"]


def test_a_generated_network_is_churned_and_withdrawn_over_many_sessions(lab):
    seamd = lab.seamd(workers=2)
    feed = lab.feed(*NETWORK, "--ases", "20", "--packed", "--sessions", "40", sources=many(1))
    seamd.api.wait_counts(**NETWORK_COUNTS)
    for address in many(40)[::13]:
        seamd.api.wait_neighbor(address, state="established", objects=1050)

    def metrics():
        return {half["data"]["attrs"]["te_metric"] % 10 for half in seamd.api.objects("half_link")}
    assert metrics() == {0}
    feed.tell("churn")
    wait_equal(metrics, {1})
    feed.tell("withdraw")
    seamd.api.wait_counts(**EMPTY)


@pytest.mark.parametrize("source", [ROUTER, ROUTER6])
def test_md5_over_kernel_tcp(lab, source):
    (lab.dir / "key").write_text("open sesame\n")
    seamd = lab.seamd(neighbors=[
        {"address": source, "remote-as": 64999, "password": "open sesame", "ttl-security": 1}])
    lab.feed("figure1", "--as", "64999", "--password-file", "key", sources=[source])
    seamd.api.wait_counts(**FIGURE1)


@pytest.mark.parametrize("device", ["memif", "af_packet"])
def test_over_dpdk(lab, device):
    neighbors = [{"address": "192.0.2.0/24", "remote-as": "any", "password": "key"}]
    if device == "memif":
        device = f"memif:{lab.dir}/memif"
        seamd = lab.seamd(ports=[lab.port(device=device)], neighbors=neighbors)
    else:
        device = f"af_packet:{LINK}"
        seamd = lab.seamd(neighbors=neighbors)
    feed = lab.feed(*NETWORK, "--device", device, "--password", "key", "--sessions", "2",
                    sources=["192.0.2.31"])
    seamd.api.wait_counts(**NETWORK_COUNTS)
    feed.tell("fail 500")
    seamd.api.wait_counts(edge=499)
    assert feed.stop() == 0
    seamd.api.wait_counts(**EMPTY)
    assert "Cease" in seamd.api.neighbor("192.0.2.32")["last_error"]


def test_a_replay_negotiates_what_its_updates_need(lab):
    big = ls.tlv(1025, bytes(5000))
    vpn_node = ls.node(ls.router(65001, 2), rd=bytes(7) + b"\1")
    (lab.dir / "raw").write_bytes(b"".join([
        ls.update(ls.node(ls.router(65001, 9))),
        ls.open_message(65007, "1.1.1.1", 90, ls.usual_capabilities(65007) + ls.add_path()),
        ls.update(ls.u32(1) + NODE, big), ls.update(vpn_node, safi=ls.SAFI_VPN)]))
    seamd = lab.seamd()
    lab.feed("replay", "raw").wait_log("^sent load: 2 NLRI")
    seamd.api.wait_counts(node=2)
    assert {(data["nlri_hex"], data["attr_hex"], data["local"]["as"])
            for data in (node["data"] for node in seamd.api.objects(raw=1))} == {
                (NODE.hex(), big.hex(), 65007), (vpn_node.hex(), "", 65001)}


def test_a_capture_of_linux_tcp_replays_to_the_same_updates(lab):
    seamd = lab.seamd()
    capture = lab.spawn(need("dumpcap"), "-i", LINK, "-B", "16", "-w", "live.pcapng")
    capture.wait_log("^File: ")
    lab.feed("generate", "500", "--ases", "2", "--as", "65001", sources=(ROUTER, ROUTER2))
    seamd.api.wait_counts(node=50)

    def nlri_and_attributes(*source):
        text = run(program("seam-feed"), *source, "--write", "-", "--hex", status=None).stdout
        return sorted(line[96:] for line in text.split())
    wait_equal(lambda: nlri_and_attributes("replay", lab.dir / "live.pcapng"),
               nlri_and_attributes("generate", "500", "--ases", "2"))


def test_why_a_session_failed_is_reported(lab):
    assert "Connection refused" in feed_fails(
        "figure1", "--to", "127.0.0.1", "--connect-timeout", "1")
    assert "cannot send from that address" in feed_fails(
        "figure1", "--to", COLLECTOR, "--from", "192.0.2.99")
    seamd = lab.seamd(neighbors=[{"address": ROUTER, "remote-as": 65001}])
    assert "the collector sent OPEN" in feed_fails(
        "figure1", "--to", COLLECTOR, "--from", ROUTER, "--as", "7")

    feed = lab.feed("figure1")
    seamd.stop()
    assert feed.wait() == 1 and "the collector sent Cease" in feed.log


def test_it_waits_for_a_late_collector_and_stops_by_itself(lab):
    feed = lab.spawn(program("seam-feed"), "figure1", "--to", ROUTER2, "--linger", "0",
                     "--connect-timeout", "60")
    listener = lab.listen(ROUTER2)
    listener.accept().close()
    collector = listener.accept().establish(bgp_id=COLLECTOR)
    assert collector.notification() == (6, 2) and feed.wait() == 0
    updates = [body for kind, body in collector.received if kind == ls.UPDATE]
    assert len(updates) == 77 and ls.message(ls.UPDATE, updates[-1]) == ls.end_of_rib()


@pytest.mark.parametrize("arguments, complaint", [
    ("", "expected figure1, generate OBJECTS or replay FILE"),
    ("figure1", "expected either --to ADDRESS or --write FILE"),
    ("figure1 --to nowhere", '--to: expected an IPv4 or IPv6 address, not "nowhere"'),
    ("figure1 --to ::1 --from 127.0.0.1", "must both be IPv4, or both IPv6"),
    ("figure1 --to ::1 --sessions 2", "--sessions needs --from"),
    ("figure1 --write - --packed", "--packed goes with generate"),
    ("generate 1e6 --write -", 'expected up to 40000000 objects, not "1e6"'),
    ("figure1 --passwrod=secret", "seam-feed: --passwrod is not an option"),
    ("figure1 --port", "--port needs a value"),
])
def test_a_wrong_command_line_is_explained(arguments, complaint):
    assert complaint in feed_fails(*arguments.split(), status=2)


def test_a_file_that_cannot_be_used_is_explained(tmp_path):
    (tmp_path / "idle").write_bytes(ls.message(ls.KEEPALIVE))
    (tmp_path / "mixed").write_bytes(ls.update(NODE) + ls.update(ls.u32(1) + NODE))
    assert "holds no BGP-LS UPDATE" in feed_fails("replay", tmp_path / "idle", "--write", "-")
    assert "with and without ADD-PATH" in feed_fails("replay", tmp_path / "mixed", "--write", "-")
    assert "No space left" in feed_fails("figure1", "--write", "/dev/full")
    assert "the last feed is number 2" in feed_fails("figure1", "--feed", "3", "--write", "-")


def test_gobgp_accepts_what_we_generate_and_we_read_its_mrt(lab):
    def neighbor(address):
        return {"config": {"neighbor-address": address, "peer-as": 65001 + (address == ROUTER2)},
                "transport": {"config": {"passive-mode": True}},
                "afi-safis": [{"config": {"afi-safi-name": "ls"}}]}
    (lab.dir / "gobgp.json").write_text(json.dumps({
        "global": {"config": {"as": 65001, "router-id": COLLECTOR}},
        "neighbors": [neighbor(ROUTER), neighbor(ROUTER2)],
        "mrt-dump": [{"config": {"dump-type": "updates", "file-name": "updates.mrt"}}]}))
    lab.spawn(need("gobgpd"), "-t", "json", "-f", "gobgp.json", "--pprof-disable")

    def accepted():
        done = run("gobgp", "-j", "neighbor", status=None)
        peers = [] if done.returncode else json.loads(done.stdout) or []
        return [peer["afi_safis"][0]["state"].get("accepted", 0) for peer in peers]
    wait_until(lambda: len(accepted()) == 2, "gobgpd's configuration")
    lab.spawn(program("seam-feed"), "generate", "400", "--ases", "2", "--to", "192.0.2.1",
              "--from", ROUTER, "--from", ROUTER2, "--connect-timeout", "60")
    wait_equal(accepted, [200, 200])

    def dumped():
        return len(run(program("seam-feed"), "replay", lab.dir / "updates.mrt", "--feed", "2",
                       "--write", "-", "--hex", status=None).stdout.split())
    wait_equal(dumped, 201)
