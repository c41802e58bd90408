"""What a benchmark run collects."""

import os
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

Figures = dict[str, float]


class BenchError(Exception):
    """A run that failed, or whose result was wrong. It does not count."""


@dataclass
class Result:
    """One scenario, and the figures of each of its runs."""

    key: str
    group: str
    label: str
    runs: list[Figures] = field(default_factory=list)

    def has(self, figure: str) -> bool:
        return figure in self.runs[0]

    def median(self, figure: str) -> float:
        return statistics.median(run[figure] for run in self.runs)

    def spread(self, figure: str) -> float:
        """Half the range, as a share of the median."""
        values = [run[figure] for run in self.runs]
        return (max(values) - min(values)) / 2 / self.median(figure)


@dataclass
class Scenario:
    key: str
    group: str
    label: str
    run: Callable[[], Figures]
    once: bool = False  # too slow to repeat, or already a statistic


@dataclass
class Settings:
    build: Path
    scratch: Path
    objects: int

    def program(self, name: str) -> str:
        folder = "bench" if name == "seam-bench" else f"app/{name}"
        return str(self.build / folder / name)


def count_text(count: int) -> str:
    return f"{count:,}"


def worker_and_control_cpus() -> tuple[int, int]:
    cpus = sorted(os.sched_getaffinity(0))
    return cpus[-1], cpus[0]


def show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)
    elif text:
        print(text, file=sys.stderr, flush=True)


def run_all(scenarios: list[Scenario], repeats: int) -> tuple[list[Result], list[str]]:
    """Returns the results, and a line for each scenario that failed."""
    results, failures = [], []
    for number, scenario in enumerate(scenarios, 1):
        result = Result(scenario.key, scenario.group, scenario.label)
        show_progress(f"[{number}/{len(scenarios)}] {scenario.group}: {scenario.label}")
        try:
            result.runs = [scenario.run() for _ in range(1 if scenario.once else repeats)]
            results.append(result)
            if result.has("rate"):
                show_progress("")
                print(f"{scenario.key}: {result.median('rate'):,.0f} NLRI/s", flush=True)
        except (BenchError, OSError) as error:
            failures.append(f"{scenario.key}: {error}")
    show_progress("")
    return results, failures
