"""Networks: how near the decomposition comes to published and exact answers, and how fast it is.

    python -m benchmarks.networks [FOLDER] [--only published target speed]

This rewrites the parts of networks.json that it runs, and the book quotes them. `speed` needs Linux and a
quiet machine.

    published   The mean and the bound on eight hub-and-spoke instances, beside their author's.
    target      On small made-up networks, the share of the exact optimum's fall in a 10% miss that the
                decomposition takes.
    speed       The speed goals, each a ratio of two times from this run, compiling excluded.

The instances are those of H. Topaloglu, "Using Lagrangian relaxation to compute capacity-dependent bid prices
in network revenue management", Operations Research (2009). They and the paper's figures are as the repository
github.com/Steve-Shao/LagrangianRelaxationNRM gives them, under the MIT licence; we have not seen the paper.
They are not part of this project. FOLDER holds a file for each, such as rm_200_4_1.0_4.0.npz, with the four
arrays that `rm.Network` takes: fares, capacities, uses and probabilities. Without it, the results that need
an instance stay as recorded.
"""

import argparse
import json
import logging
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import rmtarget as rm
from benchmarks.goals import faster, no_longer, within_memory
from benchmarks.timing import machine, seconds, unit
from rmtarget.network.linear_programme import linear_programme

RESULTS = Path(__file__).with_suffix(".json")
PARTS = ("published", "target", "speed")
MISS = 0.1  # of the risk-neutral policy, at every target here
RUNS = 200_000  # behind a mean or a miss of the decomposition
SEED = 1  # of those runs, none of which a solve has seen

# The LP bound, the Lagrangian bound, and the mean under Topaloglu's policy.
PUBLISHED = {
    "rm_200_4_1.0_4.0": (21_531, 20_439, 20_018),
    "rm_200_4_1.2_4.0": (19_882, 18_938, 18_374),
    "rm_200_4_1.6_8.0": (30_570, 29_413, 28_381),
    "rm_200_5_1.2_8.0": (34_495, 33_165, 32_766),
    "rm_200_6_1.6_8.0": (31_824, 30_170, 29_320),
    "rm_200_8_1.2_4.0": (18_952, 17_472, 16_941),
    "rm_600_4_1.6_4.0": (26_324, 25_148, 24_540),
    "rm_600_8_1.2_8.0": (36_976, 34_831, 34_277),
}
LARGEST = "rm_600_8_1.2_8.0"


def recorded() -> dict:
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def record(**parts: object) -> None:
    """Print these parts, and replace them in the results."""
    print(json.dumps(parts, indent=1), flush=True)
    RESULTS.write_text(json.dumps(recorded() | {"runs": RUNS} | parts, indent=1) + "\n")


def instance(folder: Path, name: str) -> rm.Network:
    with np.load(folder / f"{name}.npz") as arrays:
        return rm.Network(**arrays)


def published_row(folder: Path, name: str) -> dict:
    network = instance(folder, name)
    policy = rm.solve(network)
    revenue = rm.evaluate(policy, runs=RUNS, seed=SEED)
    lp_bound, lagrangian_bound, published_mean = PUBLISHED[name]
    return {
        "instance": name,
        "lp_bound": lp_bound,
        "lagrangian_bound": lagrangian_bound,
        "published_mean": published_mean,
        "mean": revenue.mean,
        "standard_error": revenue.std / RUNS**0.5,
        "bound": policy.bound,
        "our_lp_bound": linear_programme(network, network.state()).bound,
    }


# The resources that each itinerary takes, and the price of a connection as a share of that of its parts.
SHAPES = {
    "line of two legs": ([[0], [1], [0, 1]], 0.75),
    "line of three legs": ([[0], [1], [2], [0, 1], [1, 2], [0, 1, 2]], 0.75),
    "hub": ([[0], [1], [2], [0, 2], [1, 2]], 0.8),
    "two nights": ([[0], [1], [0, 1]], 1.0),
    "three nights": ([[0], [1], [2], [0, 1], [1, 2], [0, 1, 2]], 1.0),
}
LOADS = (1.0, 1.5, 2.0)
BUSIEST_PERIOD = 0.5  # its chance of a request, so that the number of requests varies


def small_network(shape: str, load: float, low_before_high: bool, seed: int) -> rm.Network:
    """A low and a high fare for each itinerary, and `load` times as many seats asked for as there are."""
    generator = np.random.default_rng(seed)
    itineraries, discount = SHAPES[shape]
    resources = 1 + max(map(max, itineraries))
    uses = np.array([[resource in taken for taken in itineraries] for resource in range(resources)], int)
    capacities = generator.integers(3, 9, resources)

    low = generator.uniform(50, 120, resources) @ uses * np.where(uses.sum(axis=0) > 1, discount, 1)
    fares = np.outer(low, [1, generator.uniform(1.5, 4)]).round(-1).ravel()
    high_share = generator.uniform(0.2, 0.4)
    requests = np.outer(generator.uniform(0.5, 1.5, len(itineraries)), [1 - high_share, high_share]).ravel()
    uses = uses.repeat(2, axis=1)
    requests *= load * capacities.sum() / (uses @ requests).sum()

    periods = int(np.ceil(requests.sum() / BUSIEST_PERIOD * (2 if low_before_high else 1)))
    time_left = (np.arange(periods, 0, -1) - 0.5) / periods
    curves = np.ones((periods, 2))
    if low_before_high:
        curves = 2 * np.column_stack([time_left, 1 - time_left])
    return rm.Network(fares, capacities, uses, np.tile(curves, len(itineraries)) * requests / periods)


def target_row(shape: str, load: float, low_before_high: bool, seed: int) -> dict:
    network = small_network(shape, load, low_before_high, seed)
    neutral = rm.evaluate(rm.solve(network, method="dynamic programme"))
    target = float(neutral.value_at_risk(MISS))
    optimum = rm.solve(network, rm.Target(target), method="dynamic programme")
    assert neutral.exact and optimum.miss_error == 0

    policy = rm.solve(network, rm.Target(target), method="decomposition")
    neutral_miss = neutral.miss_probability(target)
    miss = rm.evaluate(policy, runs=RUNS, seed=SEED).miss_probability(target)
    return {
        "shape": shape,
        "capacities": network.capacities.tolist(),
        "load": load,
        "low_before_high": low_before_high,
        "target": target,
        "neutral_miss": neutral_miss,
        "optimum_miss": optimum.value,
        "decomposition_miss": miss,
        "standard_error": (miss * (1 - miss) / RUNS) ** 0.5,
        "share": (neutral_miss - miss) / (neutral_miss - optimum.value),
    }


def target_rows() -> list[dict]:
    cases = product(SHAPES, LOADS, (False, True))
    return [target_row(*case, seed) for seed, case in enumerate(cases)]


def usual_target(network: rm.Network) -> rm.Target:
    return rm.Target(round(rm.evaluate(rm.solve(network)).value_at_risk(MISS)))


def solve_seconds(make: Callable[[], rm.Network], objective: rm.Mean | rm.Target, repeats: int = 3) -> float:
    """The time to solve and evaluate. Each repeat makes a new network, so that it finds no sample kept.

    A solve ends by evaluating its policy, and `evaluate` returns that result unless it is given another seed.
    """
    return seconds(lambda: rm.evaluate(rm.solve(make(), objective)), repeats)


def fresh_evaluation(policy: rm.NetworkPolicy) -> tuple[rm.Distribution, float]:
    """An evaluation on runs that the solve has not seen, and its seconds."""
    began = time.perf_counter()
    revenue = rm.evaluate(policy, seed=SEED)
    return revenue, time.perf_counter() - began


def compile_kernels() -> None:
    week = rm.examples.hotel(nights=7, rooms=20)
    rm.solve(week, usual_target(week))


def instance_rows(folder: Path, baseline: float) -> list[dict]:
    make = partial(instance, folder, LARGEST)
    rows = []
    for name, objective, goal in ("mean", rm.Mean(), 60), ("target", usual_target(make()), 15):
        _, again = fresh_evaluation(rm.solve(make(), objective))
        took = solve_seconds(make, objective)
        rows.append(faster(f"{LARGEST}, {name}", took, "NumPy", baseline, goal, evaluate_seconds=again))
    return rows


def hotel_alone(target: rm.Target) -> tuple[float, float]:
    """The seconds for the hotel's month, and the peak MiB of this process."""
    logging.disable()
    compile_kernels()
    took = solve_seconds(rm.examples.hotel, target, 2)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return took, int(peak) / 2**10


def hotel_row(baseline: float) -> dict:
    """With what the policy achieves, on the same runs as the risk-neutral one."""
    month = rm.examples.hotel()
    neutral = rm.evaluate(rm.solve(month), seed=SEED)
    target = round(neutral.value_at_risk(MISS))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        took, peak_mib = pool.submit(hotel_alone, rm.Target(target)).result()

    cautious, again = fresh_evaluation(rm.solve(month, rm.Target(target)))
    row = faster("hotel month, target", took, "NumPy", baseline, 15, evaluate_seconds=again)
    return within_memory(row, peak_mib, 1024) | {
        "products": len(month.fares),
        "target": target,
        "runs": cautious.runs,
        "neutral_miss": neutral.miss_probability(target),
        "miss": cautious.miss_probability(target),
        "cost": 1 - cautious.mean / neutral.mean,
    }


def tenfold_row() -> dict:
    """The hotel's month against ten of them. Both get the same number of runs."""
    month = solve_seconds(rm.examples.hotel, rm.Mean())
    ten_months = solve_seconds(partial(rm.examples.hotel, 310), rm.Mean(), 1)
    return no_longer("hotel of 310 nights, mean", ten_months, "31 nights", month, 12)


def speed_rows(folder: Path | None) -> list[dict]:
    compile_kernels()
    baseline = min(unit() for _ in range(3))
    rows = [row for row in recorded().get("speed", []) if row["job"].startswith(LARGEST)]
    if folder:
        rows = instance_rows(folder, baseline)
    return [*rows, hotel_row(baseline), tenfold_row()]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, help="with Topaloglu's instances")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    args = parser.parse_args()
    if args.folder and (absent := [name for name in PUBLISHED if not (args.folder / f"{name}.npz").exists()]):
        parser.error(f"{args.folder} has no {absent[0]}.npz")

    logging.disable()
    if "published" in args.only and args.folder:
        record(published=[published_row(args.folder, name) for name in PUBLISHED])
    elif "published" in args.only:
        print("No folder was given, so the published instances stay as recorded.")
    if "target" in args.only:
        record(target=target_rows())
    if "speed" in args.only:
        record(speed=speed_rows(args.folder), machine=machine())


if __name__ == "__main__":
    main()
