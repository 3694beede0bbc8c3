"""Does the stated chance of missing a target hold on real bookings?

    python benchmarks/calibration.py hotel_bookings.csv --step 25

The argument is the public table of N. Antonio, A. de Almeida and L. Nunes, "Hotel booking demand datasets",
Data in Brief 22 (2019), with both hotels in one file and a `hotel` column; it may be zipped. The results go
to calibration.json beside this script, and the book quotes them.

A case is a hotel, a season, a split and a target. Requests are the Transient bookings that stayed, and each
night is a departure. Capacity is the fitted half's mean demand ÷ 1.3, and the targets are 70% to 95%
of the best mean. Forecast, policies and figures are those of `rm.backtest`.
"""

import argparse
import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binom
from tqdm import tqdm

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.files.output import write_whole
from rmtarget.history.calendar import history_of
from rmtarget.solvers.solve import solved
from rmtarget.studies.holdout import held_out, make_holdout

# Every whole season that the data covers, July 2015 to August 2017, by its first month. There are two lists,
# since short seasons are more alike within but leave fewer departures to count misses on.
SEASONS = {
    3: ["2015-09", "2015-12", "2016-03", "2016-06", "2016-09", "2016-12", "2017-03", "2017-06"],
    6: ["2015-11", "2016-05", "2016-11"],
}
SPLITS = ["alternate", "swapped", "time"]  # "swapped" is "alternate" with the halves exchanged
SHARES = [0.70, 0.75, 0.80, 0.85, 0.90, 0.95]


def load(path):
    """Each hotel's history."""
    return {
        hotel: history_of(rm.read_bookings(path, where={"hotel": hotel, "customer_type": "Transient"}))
        for hotel in ("City Hotel", "Resort Hotel")
    }


def season_of(history, first_month, months):
    first = pd.Timestamp(first_month)
    return history[history["departure"].between(first, first + pd.DateOffset(months=months), "left")]


def halves(history, split):
    unseen = held_out(history["departure"], "time" if split == "time" else "alternate") ^ (split == "swapped")
    return history[~unseen], history[unseen]


def cases(fitted, unseen, step=None):
    """Stated and realised figures of the target and risk-neutral policies, for each target."""
    capacity = round(fitted["seats"].sum() / fitted["departure"].nunique() / 1.3)
    holdout, itself = (make_holdout(fitted, half, capacity, classes=5) for half in (unseen, fitted))

    def outcomes(prospects):
        policy, stated, poisson = prospects.policy, prospects.revenue(), prospects.revenue(certain=True)
        return stated, poisson, holdout.revenue(policy), itself.revenue(policy)

    richest = solved(holdout.problem)
    neutral = outcomes(richest)
    for share in SHARES:
        target = round(share * richest.policy.value)
        safest = outcomes(solved(holdout.problem, rm.Target(target), step=step))
        for name, (stated, poisson, realised, in_sample) in ("target", safest), ("risk-neutral", neutral):
            yield {
                "capacity": capacity,
                "held_out": len(realised),
                "share": share,
                "target": target,
                "policy": name,
                "stated_miss": round(stated.miss_probability(target), 4),
                "stated_miss_poisson": round(poisson.miss_probability(target), 4),
                "realised_miss": round(np.mean(realised < target), 4),
                "fitted_miss": round(np.mean(in_sample < target), 4),
                "stated_mean": round(stated.mean),
                "realised_mean": round(realised.mean()),
            }


def counting_noise(chance, departures):
    """The mean gap that a perfect forecast would show on so few independent departures."""
    misses = np.arange(departures + 1)
    return float(binom.pmf(misses, departures, chance) @ np.abs(misses / departures - chance))


def summarise(rows):
    """Mean absolute gaps between miss rates, and the mean of each figure."""

    def gap(one, other):
        return (rows[one] - rows[other]).abs().mean()

    return {
        "cases": len(rows),
        "gap": gap("stated_miss", "realised_miss"),
        "gap_poisson": gap("stated_miss_poisson", "realised_miss"),
        "gap_in_sample": gap("stated_miss", "fitted_miss"),
        "gap_between_halves": gap("fitted_miss", "realised_miss"),
        "counting_noise": np.mean(list(map(counting_noise, rows["stated_miss"], rows["held_out"]))),
        **rows.filter(regex="_miss|_mean").mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bookings", help="the hotel bookings CSV")
    parser.add_argument("--out", default=Path(__file__).with_suffix(".json"))
    parser.add_argument("--step", type=float, help="a revenue grid; the default one takes far longer")
    args = parser.parse_args()
    rows, seasons = [], [(months, first) for months, firsts in SEASONS.items() for first in firsts]
    with collect_notices():
        hotels = load(args.bookings)
        for split, (months, first), hotel in tqdm(list(product(SPLITS, seasons, hotels))):
            labels = {"hotel": hotel, "season": first, "months": months, "split": split}
            fitted, unseen = halves(season_of(hotels[hotel], first, months), split)
            rows += [labels | case for case in cases(fitted, unseen, args.step)]
    keys = ["split", "months", "policy"]
    summary = [
        dict(zip(keys, key, strict=True)) | summarise(part) for key, part in pd.DataFrame(rows).groupby(keys)
    ]
    summary = pd.DataFrame(summary).round(4)
    parts = {"summary": summary.to_dict("records"), "cases": rows}
    lines = (f'"{name}": [\n' + ",\n".join(map(json.dumps, part)) + "\n]" for name, part in parts.items())
    write_whole(args.out, f'{{\n"step": {json.dumps(args.step)},\n' + ",\n".join(lines) + "\n}\n")
    print(summary.to_string(index=False))


if __name__ == "__main__":
    main()
