"""Calls from Octave or MATLAB, transfer included."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import rsvdpack_py as rp

from .matrices import OVER_BEST, Matrix, paper
from .race import Contender, Goal, Race, Setup, race
from .session import race_in_host, run

_OURS, _KRYLOV, _PYTHON = "rsvdpack", "rsvdpack, krylov", "the same call in Python"
_PLAIN = ["plain .m, QR of B*", "plain .m, eig of BB*"]
_REST = 8  # seconds at full size; the system counts processor time in hundredths


def host(setup: Setup) -> Iterator[Race]:
    side = setup.side
    result = svd_race(setup, paper("II", 60, 40), 5, [_OURS])
    result.goals += [Goal("a warm call", "≤ 3 ms", 1e3 * result[_OURS].time), *_at_rest(setup)]
    yield result

    matrix, k = paper("II", side(3000), side(3000)), side(300)
    call = partial(rp.svd, np.asfortranarray(matrix.A), k, power_iterations=2, rng=0)
    alone = partial(race, setup, "", "", [Contender(_PYTHON, call, matrix.svd_error)])
    names = [_OURS, _KRYLOV, *_PLAIN, "lansvd", "svdsketch"]
    before, wide, after = alone(), svd_race(setup, matrix, k, names), alone()
    before[_PYTHON].seconds += after[_PYTHON].seconds
    wide.entries.insert(1, before[_PYTHON])
    wide.faster("against the faster plain .m", 1.8, _PLAIN)
    share = 1 - wide[_PYTHON].time / wide[_OURS].time
    wide.goals.append(Goal("the transfer's share", "≤ 12 %", 100 * share))
    wide.faster("against lansvd", 15, ["lansvd"])
    wide.faster("krylov against lansvd", 3, ["lansvd"], _KRYLOV)
    yield wide


def _at_rest(setup: Setup) -> list[Goal]:
    """The share of a core that each side takes while it has nothing to do."""
    seconds, marker = _REST * setup.scale, setup.folder / "idle"
    with ThreadPoolExecutor() as pool:
        lines = pool.submit(run, setup, f"host_rest({seconds}, getenv('BENCH_FOLDER'))")
        while not (marker.exists() or lines.done()):
            time.sleep(0.05)
        try:
            worker = [each for each in psutil.process_iter() if _works_in(each, setup.folder)]
            time.sleep(seconds / 8)  # the BLAS threads stop spinning
            before = sum(sum(each.cpu_times()[:2]) for each in worker)
            time.sleep(seconds)
            idle = (sum(sum(each.cpu_times()[:2]) for each in worker) - before) / seconds
        finally:
            marker.unlink(missing_ok=True)
    waiting = next(float(fields[0]) for kind, *fields in lines.result() if kind == "WAITING")
    if not worker:  # MATLAB's py transport has none
        return []
    return [
        Goal("an idle worker's share of a core", "≤ 2 %", 100 * idle),
        Goal("a waiting host's share of a core", "≤ 2 %", 100 * waiting),
    ]


def _works_in(process: psutil.Process, folder: Path) -> bool:
    try:
        launched = any(word.endswith("launch.py") for word in process.cmdline())
        return launched and process.environ().get("TMPDIR") == str(folder)
    except psutil.Error:
        return False


def svd_race(setup: Setup, matrix: Matrix, k: int, names: list[str]) -> Race:
    """A race among the contenders in host_svd.m that the host has."""
    result = Race(f"From {setup.host.title()}, {matrix.title}, k = {k}", OVER_BEST, [])
    given = {"A": matrix.A, "k": float(k), "best": matrix.best(k)}
    race_in_host(setup, "host_svd", result, names, given)
    return result
