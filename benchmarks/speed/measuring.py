"""Timing, and the tables that hold the results."""

import importlib
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import NamedTuple


class Target(NamedTuple):
    """One row of the headline table."""

    work: str
    measured: float
    unit: str
    at_least: float
    aim: float | None = None
    lower_is_better: bool = False

    def cells(self) -> list[str]:
        def reached(goal: float) -> bool:
            return self.measured <= goal if self.lower_is_better else self.measured >= goal

        def goal_cell(goal: float | None) -> str:
            if goal is None:
                return ""
            return f"{number(goal)}{self.unit}" + ("" if reached(goal) else " (missed)")

        measured = f"**{number(self.measured)}{self.unit}**"
        return [self.work, measured, goal_cell(self.at_least), goal_cell(self.aim)]


class Findings(NamedTuple):
    """What one part of the benchmark found: headline rows, and Markdown with the detail."""

    targets: list[Target]
    detail: str


def measure_part(name: str) -> Findings:
    return importlib.import_module(f"benchmarks.speed.{name}").measure()


def seconds_a_call(work: Callable[[], object], budget_s: float = 1.0) -> float:
    """The median time of ``work``, after one call to warm it up."""
    work()
    times: list[float] = []
    while len(times) < 5 or sum(times) < budget_s:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def number(value: float) -> str:
    """Three significant digits at most: more would be noise."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def duration(seconds: float) -> str:
    for unit, scale in ("s", 1), ("ms", 1e3):
        if seconds * scale >= 1:
            return f"{number(seconds * scale)} {unit}"
    return f"{number(seconds * 1e6)} µs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
