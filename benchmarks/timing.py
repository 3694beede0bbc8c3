"""The legs, the clocks, and what the machine is."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import numba

import rmtarget as rm
from benchmarks.peers import numpy_baseline

SIZES = {"small": (20, 4, 100), "coach": (50, 6, 300), "airline": (180, 10, 1000), "hall": (1800, 10, 10_000)}


def leg(*size: int) -> tuple[rm.Problem, int]:
    """A benchmark leg and its target, 95% of the best mean."""
    problem = rm.examples.leg(*size)
    return problem, int(0.95 * rm.solve(problem).value)


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of a few runs: other work on the machine only ever adds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def unit() -> float:
    """The seconds of the NumPy baseline on the airline leg, scaled from 20 of its periods."""
    airline, target = leg(*SIZES["airline"])
    return seconds(lambda: numpy_baseline(airline, target, 20), 1) * airline.periods / 20


def in_turns(first: Callable[[], object], second: Callable[[], object]) -> tuple[float, float]:
    """The least time of each job over seven rounds, so that a slow spell of the machine hits both."""
    firsts, seconds_ = zip(*((seconds(first, 1), seconds(second, 1)) for _ in range(7)), strict=True)
    return min(firsts), min(seconds_)


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        yield
    finally:
        numba.set_num_threads(before)


ALONE = """
import re, time, rmtarget as rm
from benchmarks.timing import leg
rm.simulate(rm.solve(rm.examples.lee_hersh(), rm.Target(1200)))
problem, target = leg(*{size})
began = time.perf_counter()
policy = rm.solve(problem, rm.Target(target), step={step!r})
took, peak = time.perf_counter() - began, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(took, int(peak) / 2**10, sum(array.nbytes for array in policy.decisions[:4]) / 2**20, policy.step or 0)
"""


def solve_alone(size: tuple[int, int, int], step: str | None = None) -> dict[str, float]:
    """Solve a leg in a process of its own, to learn its peak memory. Needs Linux."""
    code = ALONE.format(size=size, step=step)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return dict(
        zip(("seconds", "peak_mib", "policy_mib", "step"), map(float, done.stdout.split()), strict=True)
    )


def machine() -> dict[str, object]:
    models = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")
    ]
    return {
        "processor": models[0].partition(":")[2].strip() if models else platform.machine(),
        "threads": numba.get_num_threads(),
        "memory_gib": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "numpy": version("numpy"),
        "numba": version("numba"),
    }
