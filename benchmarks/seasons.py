"""Does the forecast find a season? A study on made-up exports whose truth is known.

    python -m benchmarks.seasons

Each history has exactly two years of departures that are over. A date is forecast by `rm.on_sale`, and sold
to all comers. Its target is the revenue that it truly misses about 30% of the time. Two errors are averaged
over the seeds: that of the mean revenue to come, as a share of the truth, and that of the stated chance. The
results go to seasons.json beside this script, and the book quotes them.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import rmtarget as rm
from benchmarks.known_truth import closed_in_winter, holidays, plain, summer, trend, true_revenue, wave
from rmtarget.basics.notices import collect_notices
from rmtarget.solvers.baselines import baseline
from rmtarget.tables.output import write_whole

SEASONS = {
    "No season": {},
    "Summer prices × 0.7": {"price": summer(0.7)},
    "Summer prices × 1.5": {"price": summer(1.5)},
    "Summer demand × 0.7": {"demand": summer(0.7)},
    "Summer demand × 1.5": {"demand": summer(1.5)},
    "Holiday demand × 0.6": {"demand": holidays(0.6)},
    "Holiday demand × 0.85": {"demand": holidays(0.85)},
    "Steps in both": {"price": summer(1.3), "demand": summer(1.4)},
    "A wave in prices": {"price": wave(0.3)},
    "A wave in demand": {"demand": wave(0.4)},
    "A trough in both": {"price": wave(-0.25), "demand": wave(-0.3)},
    "Prices × 0.7 a year": {"price": trend(0.7)},
    "Closed in winter": {"demand": closed_in_winter},
}
DATES = [  # and their lead times
    ("2025-07-05", 10),
    ("2025-07-20", 30),
    ("2025-09-20", 60),
    ("2025-06-10", 90),
    ("2025-07-20", 180),
]
SEEDS = 24
HISTORY_DAYS = 730
AMPLE_ROOMS = 100
TRUE_MISS = 0.3
RUNS = 4000  # of each simulation; their noise averages out over the seeds


def errors(history, departure):
    """The relative error in a date's mean revenue to come, and the error in its chance of a 30% miss."""
    on_hand, to_come = true_revenue(history, departure)
    target = np.quantile(to_come, TRUE_MISS) - 0.5  # between two sums, so that no rounding of fares decides
    with collect_notices():
        problem, start = rm.on_sale(history.export, departure, AMPLE_ROOMS, history.today)
        stated = baseline(problem, start, "First come", RUNS).revenue()
    mean_error = (stated.mean - on_hand) / to_come.mean() - 1
    return mean_error, stated.miss_probability(on_hand + target) - np.mean(to_come < target)


def seed_errors(season, departure, lead_time, seeds):
    """The two `errors` for each of the `seeds`, on a history of two years with this `season`."""
    today = pd.Timestamp(departure) - pd.Timedelta(days=lead_time)
    first = today - pd.Timedelta(days=HISTORY_DAYS)
    histories = [plain([seed, lead_time], today, first=first, **SEASONS[season]) for seed in seeds]
    return np.array([errors(history, departure) for history in histories])


def row(season, departure, lead_time, seeds):
    found = seed_errors(season, departure, lead_time, seeds)
    means = found.mean(axis=0).round(4)
    spreads = found.std(axis=0, ddof=1).round(4)
    return {
        "season": season,
        "departure": departure,
        "days": lead_time,
        "mean_error": means[0],
        "miss_error": means[1],
        "mean_error_sd": spreads[0],
        "miss_error_sd": spreads[1],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--out", default=Path(__file__).with_suffix(".json"))
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        running = [pool.submit(row, season, *date, range(args.seeds)) for season in SEASONS for date in DATES]
        rows = [job.result() for job in running]
    lines = ",\n".join(map(json.dumps, rows))
    write_whole(args.out, f'{{"seeds": {args.seeds}, "cases": [\n{lines}\n]}}\n')
    table = pd.DataFrame(rows).pivot_table(["mean_error", "miss_error"], "season", "days", sort=False)
    print((100 * table).round(1).to_string())


if __name__ == "__main__":
    main()
