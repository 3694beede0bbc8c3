"""Time the benchmark jobs here and at a git revision, in turns, and print the ratios.

    python -m benchmarks.against REVISION [WORD ...]

Only the jobs with one of the words in their name are run. Each time is the least of several fresh processes.
"""

import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
ROUNDS = 3

SETUP = """
import logging, subprocess, sys, numpy as np, rmtarget as rm
from benchmarks import batch, goals
from benchmarks.timing import SIZES, leg, seconds, threads
logging.disable()
rm.simulate(paper := rm.solve(rm.examples.lee_hersh(), rm.Target(1200))), rm.evaluate(paper)
problem, target = leg(*SIZES[{size!r}])
aim = rm.Target(target)
"""
COMMAND = "subprocess.run([sys.executable, '-m', 'rmtarget', 'solve'], capture_output=True, check=True)"

# By name: the leg, and an expression for the seconds that the job takes.
JOBS = {
    "small, solve": ("small", "seconds(lambda: rm.solve(problem, aim), 100)"),
    "coach, solve": ("coach", "seconds(lambda: rm.solve(problem, aim), 15)"),
    "airline, solve": ("airline", "seconds(lambda: rm.solve(problem, aim), 2)"),
    "airline, one thread": ("airline", "threads(1)(lambda: seconds(lambda: rm.solve(problem, aim), 1))()"),
    "airline, miss_curve": ("airline", "seconds(lambda: rm.miss_curve(problem, np.arange(target + 1)), 6)"),
    "airline, step=25": ("airline", "seconds(lambda: rm.solve(problem, aim, step=25), 25)"),
    "airline, max_cost": (
        "airline",
        "seconds(lambda: rm.solve(problem, rm.Target(target, max_cost=0.01)), 1)",
    ),
    "airline, VaR": ("airline", "seconds(lambda: rm.solve(problem, rm.VaR()), 1)"),
    "airline, CVaR": ("airline", "seconds(lambda: rm.solve(problem, rm.CVaR()), 1)"),
    "180-seat forecast": ("airline", "goals.forecast_seconds(problem)"),
    "hall, solve": ("hall", "seconds(lambda: rm.solve(problem, aim), 1)"),
    "batch, 40 legs": ("small", "batch.measure([40])['runs'][0]['seconds']"),
    "rmtarget solve": ("small", f"seconds(lambda: {COMMAND}, 7)"),
}


def timed(folder: Path, size: str, expression: str) -> float:
    code = f"{SETUP.format(size=size)}print({expression})"
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder))


def main(revision: str, *words: str) -> None:
    archive = subprocess.check_output(["git", "archive", revision, "rmtarget", "benchmarks"], cwd=ROOT)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        for name, job in JOBS.items():
            if words and not any(word in name for word in words):
                continue
            rounds = [(timed(Path(folder), *job), timed(ROOT, *job)) for _ in range(ROUNDS)]
            then, now = map(min, zip(*rounds, strict=True))
            print(
                f"{name:<22}{then:>9.4f} s then{now:>9.4f} s now{now / then:>7.2f} times as long", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
