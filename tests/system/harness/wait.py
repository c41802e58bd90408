"""Waiting on conditions. The time limit only ends a test that has already failed."""

import os
import time

TIMEOUT = float(os.environ.get("SEAM_TEST_TIMEOUT", 60))


def _attempts(timeout):
    deadline = time.monotonic() + timeout
    pause = 0.005
    yield
    while time.monotonic() < deadline:
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
        yield


def wait_until(condition, what=None, timeout=TIMEOUT):
    """Returns the first true value of `condition()`."""
    __tracebackhide__ = True
    for _ in _attempts(timeout):
        if value := condition():
            return value
    raise AssertionError(f"waited {timeout:g} s for {what or 'the condition'}")


def wait_equal(probe, expected, timeout=TIMEOUT):
    """Waits until `probe()` equals `expected`. A failure shows how they differ."""
    __tracebackhide__ = True
    for _ in _attempts(timeout):
        if (actual := probe()) == expected:
            return
    assert actual == expected, f"still different after {timeout:g} s"
