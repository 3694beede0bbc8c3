"""Does the stated chance of missing hold on real bookings, looking ahead?

    python benchmarks/calibration.py hotel_bookings.csv bodea_hotel_1.csv

The first file is the public table of N. Antonio, A. de Almeida and L. Nunes, "Hotel booking demand datasets",
Data in Brief 22 (2019), with both hotels and a `hotel` column; it may be zipped. The second is Hotel 1 of
T. Bodea, M. Ferguson and L. Garrow, M&SOM 11 (2009), a row per booking. The results go to calibration.json
beside this script, and the book quotes them.

Each night is forecast at each lead time, on the bookings known that morning. The sale that `rm.on_sale`
gives is simulated with every request accepted, as the hotel's own were. For each chance, the target is the
revenue that is missed with that chance, and we count the nights that did miss it. The baseline is the
classical pickup forecast: the revenue on hand, plus the quantiles of the last six weeks' pickup.

Targets with a chance of up to 50% are the ones that sellers set, and are scored apart from the bolder ones.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.exports.account import stayed
from rmtarget.exports.bookings import Bookings
from rmtarget.forecasting.snapshot import BookingSnapshot
from rmtarget.solvers.baselines import baseline
from rmtarget.tables.output import write_whole

LEAD_TIMES = [7, 14, 30, 60, 90]
CHANCES = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
LOWER = CHANCES <= 0.5
SECOND_YEAR = "2016-07-01", "2017-08-31"  # the method was chosen on the nights before
BODEA = "2007-03-12", "2007-04-15"  # the nights that lack none of their stays
AMPLE_ROOMS = 1000  # more than any of the hotels fills, so no request is refused
RUNS = 1000  # of each night's simulation; their noise averages out over the nights
BASELINE_NIGHTS = 42
RESAMPLES = 2000
LEAST_BLOCK_DAYS = 28  # nights share their errors for so long, or for the lead time if that is longer


def stated_targets(snapshot, night):
    """The target that has each chance of being missed: by the model, and by Poisson alone."""
    sale = snapshot.sale(night, AMPLE_ROOMS)
    problem = sale.problem.under(sale.problem.arrivals.recut(1))  # periods mean nothing to this policy
    start = rm.State(problem.periods, sale.start.seats_left, sale.start.revenue)
    first_come = baseline(problem, start, "First come", RUNS)
    distributions = first_come.revenue(), first_come.revenue(problem.certain())
    return [[revenue.value_at_risk(chance) for chance in CHANCES] for revenue in distributions]


def revenue_by_night(bookings, nights):
    """What these `bookings` pay for each of the `nights`."""
    paid = bookings["seats"] * bookings["fare"]
    return paid.groupby(bookings["departure"]).sum().reindex(nights, fill_value=0)


def baseline_targets(bookings, nights, lead_time):
    """The baseline's targets, by night and chance."""
    held = (bookings["days_before"] > lead_time) & ~(bookings["cancelled_days_before"] > lead_time)
    on_hand = revenue_by_night(bookings[held], nights)
    pickup = revenue_by_night(bookings[stayed(bookings)], nights) - on_hand
    recent = pickup.rolling(BASELINE_NIGHTS, min_periods=7)
    # The latest night that is over lies a day before the morning of the forecast.
    targets = {chance: on_hand + recent.quantile(chance).shift(lead_time + 1) for chance in CHANCES}
    return pd.DataFrame(targets)


def scores(targets, revenue):
    """The share of nights that missed each target, the calibration error, and the pinball loss.

    `targets` is nights × chances. The last two scores are given for the lower chances, and for the upper.
    """
    missed = (revenue[:, None].round(2) < targets.round(2)).mean(axis=0)
    errors = np.abs(missed - CHANCES)
    above = revenue[:, None] - targets
    losses = np.maximum(CHANCES * above, (CHANCES - 1) * above).mean(axis=0)
    return {
        "missed": missed.round(4).tolist(),
        "calibration_error": round(float(errors[LOWER].mean()), 4),
        "upper_calibration_error": round(float(errors[~LOWER].mean()), 4),
        "pinball": round(float(losses[LOWER].mean()), 2),
        "upper_pinball": round(float(losses[~LOWER].mean()), 2),
    }


def perfect_calibration_error(errors, block):
    """The mean calibration error of a forecaster whose every chance is true, on nights with these `errors`.

    The ranks of the errors are uniform, as such a forecaster's would be, and come in the same runs. So we
    draw them again in blocks of consecutive nights, a circular block bootstrap. Blocks from one short series
    vary less than fresh ones would, which the finite population correction undoes.
    """
    nights = len(errors)
    block = int(np.clip(block, 1, max(nights // 4, 1)))
    ranks = (errors.argsort().argsort() + 0.5) / nights
    starts = np.random.default_rng(0).integers(nights, size=(RESAMPLES, nights // block + 1, 1))
    drawn = ranks[(starts + np.arange(block)).reshape(RESAMPLES, -1)[:, :nights] % nights]
    missed = (drawn[:, :, None] < CHANCES[LOWER]).mean(axis=1)
    correction = np.sqrt(nights / max(nights - block, 1))
    return round(float(correction * np.abs(missed - CHANCES[LOWER]).mean()), 4)


def model_targets(bookings, nights, lead_times):
    """The `stated_targets`, by lead time and night. The forecasts of one morning share a snapshot."""
    export = Bookings.from_frame(bookings)
    targets = {lead_time: {} for lead_time in lead_times}
    mornings = {night - pd.Timedelta(days=lead_time) for night in nights for lead_time in lead_times}
    for as_of in sorted(mornings):
        with collect_notices(), suppress(rm.InputError):  # too little history
            snapshot = BookingSnapshot(export, as_of, AMPLE_ROOMS)
            for lead_time in lead_times:
                night = as_of + pd.Timedelta(days=lead_time)
                if night in nights:
                    targets[lead_time][night] = stated_targets(snapshot, night)
    return targets


def study(bookings, first, last, lead_times=LEAD_TIMES, every=1):
    """A row of scores for each lead time, over the nights from `first` to `last` that can be forecast."""
    all_nights = pd.date_range(bookings["departure"].min(), last)
    wanted_nights = pd.date_range(first, last, freq=f"{every}D")
    rows = []
    for lead_time, by_night in model_targets(bookings, wanted_nights, lead_times).items():
        six_weeks = baseline_targets(bookings, all_nights, lead_time).loc[list(by_night)].dropna()
        if six_weeks.empty:
            continue
        nights = six_weeks.index  # that both methods can forecast
        revenue = revenue_by_night(bookings[stayed(bookings)], nights).to_numpy()
        model, poisson = np.array([by_night[night] for night in nights]).swapaxes(0, 1)
        spread = (model[:, -1] - model[:, 0]).clip(1)
        errors = (revenue - model[:, LOWER][:, -1]) / spread
        rows.append(
            {
                "days": lead_time,
                "nights": len(nights),
                "model": scores(model, revenue),
                "perfect_calibration_error": perfect_calibration_error(
                    errors, max(lead_time, LEAST_BLOCK_DAYS) // every
                ),
                "poisson": scores(poisson, revenue),
                "six_weeks": scores(six_weeks.to_numpy(), revenue),
            }
        )
    return rows


def cases(hotels, bodea, nights):
    """The labels of each study, and its arguments."""
    for hotel in "City Hotel", "Resort Hotel":
        bookings = rm.read_bookings(hotels, where={"hotel": hotel})
        yield {"hotel": hotel, "bookings": "stayed"}, (bookings[stayed(bookings)], *nights, LEAD_TIMES)
        yield {"hotel": hotel, "bookings": "all"}, (bookings, *nights, LEAD_TIMES)
    if bodea:
        bookings = rm.read_bookings(bodea, price_per="seat")
        yield (
            {"hotel": "Bodea", "bookings": "stayed"},
            (bookings[bookings["departure"] >= BODEA[0]], *BODEA, [3, 7, 14]),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("hotels", help="the two hotels' bookings")
    parser.add_argument("bodea", nargs="?", help="the third hotel's")
    parser.add_argument("--nights", nargs=2, default=SECOND_YEAR, help="the first and last to score")
    parser.add_argument("--every", type=int, default=1, help="score one night in so many")
    parser.add_argument("--out", default=Path(__file__).with_suffix(".json"))
    args = parser.parse_args()
    with collect_notices():
        labels, arguments = zip(*cases(args.hotels, args.bodea, args.nights), strict=True)
    with ProcessPoolExecutor() as pool:
        running = [pool.submit(study, *each, args.every) for each in arguments]
        rows = [label | row for label, job in zip(labels, running, strict=True) for row in job.result()]
    lines = ",\n".join(map(json.dumps, rows))
    write_whole(args.out, f'{{"chances": {CHANCES.tolist()}, "cases": [\n{lines}\n]}}\n')
    table = pd.json_normalize(rows).set_index(["hotel", "bookings", "days", "nights"])
    summary = table.filter(regex=r"(\.|perfect_)calibration_error")
    summary = summary.assign(pinball_ratio=table["model.pinball"] / table["six_weeks.pinball"])
    print(summary.round(3).to_string())


if __name__ == "__main__":
    main()
