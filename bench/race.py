"""Runs contenders in turn, and records their time, memory and error."""

import statistics
import threading
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import psutil

import rsvdpack_py

_BASELINE = ", baseline"
_LONG = 10.0  # seconds; a contender that takes longer runs once
_SETTLE = 0.12  # seconds for the last contender's BLAS threads to stop spinning


@dataclass(frozen=True)
class Setup:
    """What one run of the harness is to do.

    Attributes:
        scale: multiplies each side of the full sizes.
        baseline: another version of the package, to race against.
    """

    mode: str
    scale: float
    rounds: int
    folder: Path
    propack: Path | None
    matrix: Path | None
    host: str
    baseline: ModuleType | None

    def side(self, full: int, least: int = 4) -> int:
        return max(least, round(full * self.scale))


@dataclass(frozen=True)
class Contender:
    """`error` and `worst` judge what `run` returns: as a whole, and by its worst singular value."""

    name: str
    run: Callable[[], Any]
    error: Callable[[Any], float] | None = None
    worst: Callable[[Any], float] | None = None


@dataclass
class Entry:
    """One contender's record. Its time is the least of `seconds`."""

    name: str
    seconds: list[float]
    error: float | None = None
    worst: float | None = None
    megabytes: float | None = None

    @property
    def time(self) -> float:
        return min(self.seconds)

    @property
    def spread(self) -> float:
        return statistics.median(self.seconds) / self.time - 1


@dataclass
class Goal:
    """A target, such as "≥ 1.8", what was measured against it, and between which entries."""

    text: str
    target: str
    measured: float
    ours: Entry | None = None
    rival: Entry | None = None

    @property
    def met(self) -> bool:
        sign, number = self.target.split()[:2]
        return self.measured >= float(number) if sign == "≥" else self.measured <= float(number)


@dataclass
class Race:
    title: str
    error_means: str
    entries: list[Entry]
    goals: list[Goal] = field(default_factory=list)

    def __getitem__(self, name: str) -> Entry:
        return next(entry for entry in self.entries if entry.name == name)

    def without_baseline(self) -> "Race":
        entries = [entry for entry in self.entries if not entry.name.endswith(_BASELINE)]
        goals = [goal for goal in self.goals if goal.rival is None or goal.rival in entries]
        return replace(self, entries=entries, goals=goals)

    def faster(self, text: str, target: float, rivals: Sequence[str], ours: str = "") -> None:
        """Record how many times faster ours is than the fastest of `rivals` that took part."""
        if present := [entry for entry in self.entries if entry.name in rivals]:
            own = self[ours] if ours else self.entries[0]
            rival = min(present, key=lambda entry: entry.time)
            self.goals.append(Goal(text, f"≥ {target} ×", rival.time / own.time, own, rival))

    def within(
        self, text: str, target: float, yardstick: str, ours: str = "", grace: float = 0.0
    ) -> None:
        """Record our time as a multiple of the yardstick's, to which `grace` seconds are added."""
        own, rival = self[ours] if ours else self.entries[0], self[yardstick]
        self.goals.append(Goal(text, f"≤ {target} ×", own.time / (rival.time + grace), own, rival))


@dataclass
class Curves:
    """An experiment to plot: for each panel, named series over the same ranks."""

    name: str
    title: str
    unit: str
    ranks: list[int]
    panels: dict[str, dict[str, list[float]]]


def race(
    setup: Setup,
    title: str,
    error_means: str,
    contenders: Sequence[Contender],
    long: float = _LONG,
    all_ours: bool = False,
) -> Race:
    """A first run of each gives its error, and a second its memory. Then they are timed in turn.

    One whose first run took `long` seconds keeps that time, and if it is a peer, runs no more.
    Tracing memory slows a run, so a traced one is never timed.
    """
    entries: list[Entry] = []
    for contender in contenders:
        start = time.perf_counter()
        result = contender.run()
        entry = Entry(contender.name, [time.perf_counter() - start])
        entry.error = contender.error(result) if contender.error else None
        entry.worst = contender.worst(result) if contender.worst else None
        del result
        if entry.time < long or all_ours or not entries:  # the first is always ours
            with _peak_memory(entry):
                contender.run()
        entries.append(entry)
    quick = [(c, e) for c, e in zip(contenders, entries, strict=True) if e.time < long]
    for _, entry in quick:
        entry.seconds.clear()
    for _ in range(setup.rounds):
        for contender, entry in quick:
            time.sleep(_SETTLE * (setup.mode != "tiny"))
            entry.seconds.append(_timed(contender.run, 0.05 * (setup.mode != "tiny")))
    result = Race(title, error_means, entries)
    for rival in entries:
        if rival.name.endswith(_BASELINE):
            result.faster("against the baseline", 1, [rival.name], rival.name[: -len(_BASELINE)])
    return result


def versions(setup: Setup, name: str) -> dict[str, ModuleType]:
    """The package under that name, and the baseline under one that `race` pairs with it."""
    return {name: rsvdpack_py} | ({name + _BASELINE: setup.baseline} if setup.baseline else {})


def _timed(run: Callable[[], Any], at_least: float) -> float:
    """The time of one call; for a short one, the median of as many as fill `at_least` seconds."""
    times: list[float] = []
    while not times or sum(times) < at_least:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


@contextmanager
def _peak_memory(entry: Entry) -> Iterator[None]:
    """The larger of two counts: tracemalloc misses PyTorch, and the system misses reused pages."""
    process, done = psutil.Process(), threading.Event()

    def own() -> int:  # without the cached pages of a mapped file
        usage = process.memory_info()
        return int(usage.rss - getattr(usage, "shared", 0))

    samples = [own()]

    def watch() -> None:
        while not done.wait(0.005):
            samples.append(own())

    watcher = threading.Thread(target=watch)
    watcher.start()
    tracemalloc.start()
    try:
        yield
        entry.megabytes = max(tracemalloc.get_traced_memory()[1], max(samples) - samples[0]) / 1e6
    finally:
        tracemalloc.stop()
        done.set()
        watcher.join()
