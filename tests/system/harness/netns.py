"""Network namespaces without names, which end with the last process or socket in them."""

import contextlib
import ctypes
import os
import pathlib
import subprocess

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _open_current():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def is_real_root():
    """False for root of a user namespace, which cannot load XDP programs."""
    mapping = pathlib.Path("/proc/self/uid_map").read_text().split()
    return os.geteuid() == 0 and mapping == ["0", "0", "4294967295"]


def become_root():
    """Enters a user namespace, as its root. The process must not have threads yet."""
    uid, gid = os.geteuid(), os.getegid()
    _check(_libc.unshare(CLONE_NEWUSER | CLONE_NEWNET))
    for name, text in ("setgroups", "deny"), ("uid_map", f"0 {uid} 1"), ("gid_map", f"0 {gid} 1"):
        pathlib.Path("/proc/self", name).write_text(text)


def sh(commands):
    """Runs shell commands in the calling thread's namespace, and returns their output."""
    done = subprocess.run(["sh", "-ec", commands], capture_output=True, text=True)
    assert done.returncode == 0, f"{commands}\n{done.stderr}"
    return done.stdout


@contextlib.contextmanager
def _returning():
    before = _open_current()
    try:
        yield
    finally:
        _check(_libc.setns(before, CLONE_NEWNET))
        os.close(before)


class Namespace:
    """A host with only its loopback up. `path` names it in `ip link set DEV netns PATH`."""

    def __init__(self):
        with _returning():
            _check(_libc.unshare(CLONE_NEWNET))
            self._fd = _open_current()
            pathlib.Path("/proc/sys/net/ipv6/conf/default/accept_dad").write_text("0")
            sh("ip link set lo up")
        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"

    @contextlib.contextmanager
    def entered(self):
        """Sockets, threads and processes made inside the `with` stay in this namespace."""
        with _returning():
            _check(_libc.setns(self._fd, CLONE_NEWNET))
            yield self

    def sh(self, commands):
        with self.entered():
            return sh(commands)

    def close(self):
        os.close(self._fd)
