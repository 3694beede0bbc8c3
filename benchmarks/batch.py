"""Legs per minute of `rm.batch` on this machine, from reading the file to the table of results."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import rmtarget as rm

SEATS = 20
WINDOWS = [(60, 22), (21, 8), (7, 0)]
DEMAND = {649: [0.2, 0.8, 1.5], 322: [0.8, 1.8, 1.7], 159: [3.0, 3.0, 1.4], 79: [8.5, 3.3, 0.9]}


def legs_text(count: int) -> str:
    """A file of `count` forecasts with 20 seats and 4 classes, no two alike."""
    rng = np.random.default_rng(0)
    lines = ["leg,capacity,target,fare,from_day,to_day,demand"]
    for leg in range(count):
        load = rng.uniform(0.8, 1.2)
        lines += [
            f"L{leg},{SEATS},{4100 * load:.0f},{fare},{first},{last},{load * mean:.4f}"
            for fare, means in DEMAND.items()
            for (first, last), mean in zip(WINDOWS, means, strict=True)
        ]
    return "\n".join(lines) + "\n"


def seconds_for(count: int) -> float:
    with TemporaryDirectory() as folder:
        path = Path(folder, "legs.csv")
        path.write_text(legs_text(count))
        began = time.perf_counter()
        results = rm.batch(path)
        seconds = time.perf_counter() - began
    assert len(results) == count and (results.error == "").all()
    return seconds


def measure(counts: Sequence[int] = (100, 1000)) -> dict:
    """Seconds and legs per minute for each count of legs, compile time excluded."""
    seconds_for(2)
    seconds = {count: seconds_for(count) for count in counts}
    runs = [{"legs": n, "seconds": s, "legs_per_minute": 60 * n / s} for n, s in seconds.items()]
    return {"seats": SEATS, "classes": len(DEMAND), "runs": runs}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
