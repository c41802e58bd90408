"""Receivers that seam-feed drives: seamd over memif, or any BGP-LS receiver at an address."""

import subprocess
import time
from collections.abc import Callable
from functools import partial

from . import routers
from .lab import RECEIVER_ADDRESS, check_output, running, wait_until
from .results import BenchError, Figures, Scenario, Settings
from .seamd import seamd


def drive(settings: Settings, feed_options: list[str], held: Callable[[], int],
          every: float) -> Figures:
    """The clock starts at the first object counted, which leaves the handshake out."""
    before = held()
    command = [settings.program("seam-feed"), "generate", str(settings.objects), *feed_options]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                 stderr=subprocess.PIPE) as feeder:
        samples: list[tuple[float, int]] = []

        def is_loaded() -> bool:
            if feeder.poll() is not None and feeder.stderr:
                raise BenchError(feeder.stderr.read().decode(errors="replace").strip())
            if count := held() - before:
                samples.append((time.perf_counter(), count))
            return count == settings.objects

        wait_until(is_loaded, f"the receiver to hold {settings.objects} more objects", every=every)
        feeder.terminate()
        feeder.wait()
    if len(samples) < 2:
        raise BenchError("the load was over before it could be timed; use more --objects")
    (start, first), (end, last) = samples[0], samples[-1]
    return {"rate": (last - first) / (end - start)}


def over_memif(settings: Settings) -> Figures:
    feed, = routers.generate(settings.program("seam-feed"), settings.objects)
    options = ["--to", RECEIVER_ADDRESS, "--from", f"{routers.router_address(0)}/16",
               "--device", f"memif:{settings.scratch}/memif.sock"]
    with seamd(settings, "memif") as daemon:
        def held() -> int:
            counts = daemon.counts()
            if not counts <= feed.counts:
                raise BenchError(f"seamd holds {dict(counts)}")
            return counts.total()

        return drive(settings, options, held, 0.003)


def scenarios(settings: Settings) -> list[Scenario]:
    return [Scenario("memif/first-load", "Over memif", "first load, from seam-feed on DPDK",
                     partial(over_memif, settings))]


def external(settings: Settings, target: str, count_command: str,
             feed_options: list[str]) -> Scenario:
    def held() -> int:
        output = check_output(["sh", "-c", count_command])
        if not output.strip().isdigit():
            raise BenchError(f"--count-command printed {output[:80]!r}, not a number")
        return int(output)

    return Scenario("external", "External", f"first load into {target}",
                    partial(drive, settings, ["--to", target, *feed_options], held, 0.02),
                    once=True)
