"""seamd as a program: its command line, --check, signals and threads."""

import os
import pathlib
import re
import signal
import socket

import pytest

from harness import ROOT, ROUTER, ROUTER2, ROUTER6, TIMEOUT, program, run, wait_equal
from harness import octets as ls

EXAMPLES = sorted((ROOT / "drivers_cfg").glob("*.yaml"))
SAMPLE = (ROOT / "drivers_cfg" / "seam.yaml").read_text()
CEASE_SHUTDOWN, CEASE_DECONFIGURED = (6, 2), (6, 3)


def check(folder, text, status):
    path = folder / "seam.yaml"
    path.write_text(text)
    return run(program("seamd"), "--check", "-c", path, status=status)


def neighbor(address, **keys):
    return {"address": address, "remote-as": 65001, **keys}


def announce(speaker, number, name):
    speaker.send(ls.update(ls.node(ls.router(65001, number)), ls.name(name)))


def test_the_command_line():
    assert "--check" in run(program("seamd"), "--help").stdout
    assert re.fullmatch(r"seamd \d+\.\d+\.\d+\n", run(program("seamd"), "--version").stdout)
    assert "--help" in run(program("seamd"), "--frobnicate", status=2).stderr
    assert "with -c" in run(program("seamd"), "seam.yaml", status=2).stderr
    assert "/missing.yaml: " in run(program("seamd"), "-c", "/missing.yaml", status=1).stderr


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_ready_configuration_passes_the_check(path):
    done = run(program("seamd"), "--check", "-c", path)
    assert (done.stdout, done.stderr) == (f"{path}: OK\n", "")
    assert path.stem == "seam" or "hardware" in path.read_text()


def test_the_keys_that_the_sample_comments_out_are_valid(tmp_path):
    text = re.sub(r"^( *)# ( *[a-z-]+:( |$))", r"\1\2", SAMPLE, flags=re.MULTILINE)
    text = re.sub(r"^ *(tls|kafka|nats):.*", "", text, flags=re.MULTILINE)
    (tmp_path / "secret").write_text("hunter2\n")
    assert "\n  idle: sleep" in text
    check(tmp_path, re.sub(r"/etc/seam/\S+", "secret", text), status=0)


def test_the_manual_has_every_key():
    keys = re.findall(r'KEY\("([a-z0-9-]+)"', (ROOT / "lib/config/keys.c").read_text())
    manual = (ROOT / "docs/configuration.md").read_text()
    assert len(keys) > 50
    assert [key for key in keys if not re.search(rf"[`.]{key}[`.]", manual)] == []


@pytest.mark.parametrize("addition, expected", [
    ("tag: {}", "tag: unknown key; did you mean tags?"),
    ("tags: {core: '^cr', edge: '(['}", "tags.edge: "),
    ("api: {tls: {cert-file: none.pem, key-file: none.pem}}", "api.tls"),
    ("export: {kafka: {brokers: '127.0.0.1:1', properties: {linger: hunter2}}}", "export.kafka"),
    ("export: {nats: {url: 'nats://u:hunter2@127.0.0.1:1', subject: 'a b'}}", "export.nats"),
])
def test_the_check_names_file_line_and_key(tmp_path, addition, expected):
    message = check(tmp_path, f"{SAMPLE}{addition}\n", status=1).stderr
    assert f"seam.yaml:{len(SAMPLE.splitlines()) + 1}: {expected}" in message
    assert "hunter2" not in message


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_sends_every_neighbor_a_cease(lab, number):
    seamd = lab.seamd(workers=2)
    routers = [lab.speaker(address) for address in (ROUTER, ROUTER2, ROUTER6)]
    seamd.signal(number)
    assert [router.notification() for router in routers] == [CEASE_SHUTDOWN] * 3
    assert seamd.wait() == 0
    assert re.fullmatch(r"(\S+Z info: .*\n)+", seamd.log)


def test_it_ends_though_a_neighbor_has_vanished(lab):
    seamd = lab.seamd()
    lab.speaker()
    lab.sh(f"ip address del {ROUTER}/24 dev lab0")
    assert seamd.stop() == 0


def test_reload_touches_only_what_changed(lab):
    seamd = lab.seamd(workers=2, neighbors=[neighbor(ROUTER), neighbor(ROUTER2)])
    kept, removed = lab.speaker(ROUTER), lab.speaker(ROUTER2)
    announce(kept, 1, "cr1")
    announce(removed, 2, "cr2")
    seamd.api.wait_counts(node=2)

    seamd.reload(neighbors=[neighbor(ROUTER), neighbor(ROUTER6)], tags={"core": "^cr"})
    assert removed.notification() == CEASE_DECONFIGURED
    wait_equal(lambda: [each["data"]["tags"] for each in seamd.api.objects()], [["core"]])
    seamd.wait_log("reloaded")
    announce(lab.speaker(ROUTER6), 3, "pe1")
    seamd.api.wait_counts(node=2)
    assert not kept.closed and "restart" not in seamd.log


def test_reload_refuses_a_bad_file_and_names_keys_that_need_a_restart(lab):
    seamd = lab.seamd(neighbors=[neighbor(ROUTER)])
    router = lab.speaker()
    seamd.reload(neighbors=[], tags={"edge": "(["})
    seamd.wait_log(r"running configuration stays: .*yaml:\d+: tags.edge: ")
    assert seamd.api.metric("seam_reloads_total", result="refused") == 1

    seamd.reload(neighbors=[neighbor(ROUTER), neighbor(ROUTER2)], tags={}, local_as=65009,
                 router_id="192.0.2.99")
    seamd.wait_log("needs a restart to take effect: router-id, local-as$")
    seamd.wait_log("reloaded")
    assert lab.speaker(ROUTER2).expect(ls.OPEN) == router.expect(ls.OPEN)
    announce(router, 1, "cr1")
    seamd.api.wait_counts(node=1)


def test_systemd_hears_of_each_state(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0notify")
        manager.settimeout(TIMEOUT)
        seamd = lab.seamd(env={"NOTIFY_SOCKET": "@notify"})
        seamd.reload()
        seamd.wait_log("reloaded")
        seamd.stop()
        heard = [manager.recv(256).split()[0] for _ in range(4)]
    assert heard == [b"READY=1", b"RELOADING=1", b"READY=1", b"STOPPING=1"]


def cpus_by_thread(pid):
    return [((task / "comm").read_text().strip(), os.sched_getaffinity(int(task.name)))
            for task in pathlib.Path(f"/proc/{pid}/task").iterdir()]


def test_only_the_worker_runs_on_the_workers_cpu(lab):
    *_, control, worker = [None, *sorted(os.sched_getaffinity(0))]
    if control is None:
        pytest.skip("needs two CPUs")
    seamd = lab.seamd(dataplane={"worker-cpus": [worker], "control-cpu": control, "idle": "spin"},
                      export={"kafka": {"brokers": "127.0.0.1:1"}})
    announce(lab.speaker(), 1, "cr1")
    seamd.api.wait_counts(node=1)
    threads = cpus_by_thread(seamd.pid)
    assert [thread for thread in threads if worker in thread[1]] == [("worker0", {worker})]
    assert os.sched_getaffinity(seamd.pid) == {control}
    assert seamd.api.metric("seam_worker_sleeps_total") == 0


def test_the_defaults_stay_inside_a_cpu_set_of_one(lab):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        seamd = lab.seamd()
    finally:
        os.sched_setaffinity(0, allowed)
    announce(lab.speaker(), 1, "cr1")
    seamd.api.wait_counts(node=1)
    assert all(cpus == {max(allowed)} for _, cpus in cpus_by_thread(seamd.pid))
    assert seamd.api.metric("seam_worker_sleeps_total") > 0
