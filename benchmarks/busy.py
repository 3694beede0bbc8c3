"""The busy flight: every kind of real customer at once, as a whole command."""

import os
import subprocess
import sys
import time
from pathlib import Path

DEMAND = Path(__file__).with_name("busy_flight.csv")
FLAGS = (
    "--capacity 180 --target 40200 --max-cost 1% --party-sizes 0.6,0.3,0.1 --buy-down 0.3 "
    "--cancel-rate 0.004 --no-show 0.05 --bump-cost 900"
)


def run() -> tuple[float, float]:
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "rmtarget", "solve", DEMAND, *FLAGS.split()], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 2**10


def whole_command() -> tuple[float, float]:
    """The least seconds and peak MiB of three runs, the first of which may compile. Needs Linux."""
    return min(run() for _ in range(3))
