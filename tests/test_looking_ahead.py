"""The forecast for one date, and the sale that `on_sale` makes of it."""

import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from histories import EARLIEST, GUESTS, WEEKDAYS, hotel

import rmtarget as rm
from benchmarks.calibration import study
from rmtarget.basics.notices import collect_notices
from rmtarget.cli.main import main
from rmtarget.files.samples import sample
from rmtarget.forecasting.as_of import known_on
from rmtarget.forecasting.curves import curves_of

DAY = pd.Timedelta(days=1)
BEHAVIOUR = {"cancel_rate": 0.01, "no_show": 0.05, "party_sizes": [0.6, 0.3, 0.1]}
PLAIN, REAL = hotel(), hotel(season=0.4, weekdays=True, jitter=0.2, **BEHAVIOUR)
NIGHT, AS_OF = pd.Timestamp("2024-03-20"), pd.Timestamp("2024-03-01")


def share_to_come(days):
    return sum(share * np.expm1(-(days + 1) / lead) / np.expm1(-EARLIEST / lead) for _, share, lead in GUESTS)


def to_come(bookings, night, days, **given):
    return rm.forecast(bookings, departure=night, as_of=night - days * DAY, **given)["demand"].sum()


def notices_of(bookings, night=NIGHT, as_of=AS_OF):
    with collect_notices() as said:
        rm.on_sale(bookings, night, 200, as_of)
    return " ".join(said)


STEADY = [hotel(seed=seed) for seed in range(12)]


@pytest.mark.slow
@pytest.mark.parametrize("days", [0, 7, 30, 150])
def test_the_demand_to_come_of_steady_hotels(days):
    found = np.mean([to_come(each, NIGHT + shift * DAY, days) for each in STEADY for shift in (0, 50)])
    assert found == pytest.approx(40 * share_to_come(min(days, EARLIEST - 1)), rel=0.05)


def test_season_and_weekday():
    bookings, nights = (
        hotel(800, demand=80, cv=0.05, season=0.5, weekdays=True),
        pd.date_range("2024-03-01", periods=16, freq="22D"),
    )
    truth = (
        80
        * share_to_come(45)
        * WEEKDAYS[nights.day_of_week]
        * (1 + 0.5 * np.sin(2 * np.pi * nights.day_of_year / 365))
    )
    errors = np.array([to_come(bookings, night, 45) for night in nights]) / truth - 1
    assert truth.max() > 3 * truth.min() and np.mean(np.abs(errors)) < 0.12


def test_a_date_that_books_well_is_expected_to_go_on():
    bookings = hotel(cv=0.4)
    own = bookings[bookings["departure"] == NIGHT]
    assert to_come(pd.concat([bookings, own]), NIGHT, 14) > 1.2 * to_come(bookings, NIGHT, 14)


@pytest.mark.slow
@pytest.mark.parametrize("bookings", [PLAIN, REAL], ids=["plain", "real"])
def test_stated_chances_hold(bookings):
    """Counting alone leaves a calibration error of about 0.035 on 100 nights."""
    (row,) = study(bookings, "2023-07-20", "2024-05-15", lead_times=[14], every=3)
    assert row["nights"] > 100 and row["model"]["calibration_error"] < 0.06
    assert row["model"]["pinball"] < row["six_weeks"]["pinball"]


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [200, 60])
def test_another_future_gives_the_same_bytes(capacity, tmp_path, capsys):
    from histories import sold_under

    past = sold_under(REAL[REAL["departure"] > "2023-10-01"], capacity)
    other = hotel(560, demand=90, jitter=0.5, seed=7, **BEHAVIOUR).assign(
        fare=lambda table: 3 * table["fare"]
    )
    late = other[other["departure"] - other["days_before"] * DAY >= AS_OF]
    changed = known_on(past, AS_OF)
    ahead = (changed["departure"] >= AS_OF) & changed["cancelled_days_before"].isna()
    changed.loc[ahead & (changed.index % 2 == 0), "cancelled_days_before"] = (
        changed["departure"] - AS_OF
    ).dt.days
    changed.loc[ahead & (changed.index % 2 == 1), "no_show"] = True
    printed = []
    for bookings in past, pd.concat([late, changed]).sample(frac=1, random_state=1):
        bookings.to_csv(path := tmp_path / "export.csv", index=False)
        flags = [str(path), "--departure", "2024-03-20", "--as-of", "2024-03-01", "--capacity", str(capacity)]
        assert main(["forecast", *flags]) == 0
        printed.append((capsys.readouterr().out, rm.on_sale(bookings, NIGHT, capacity, AS_OF)[1]))
    assert printed[0] == printed[1] and "cancel_rate" in printed[0][0]


def test_the_day_before_does_count():
    extra = PLAIN.iloc[:1].assign(departure=NIGHT, days_before=20)
    starts = [
        rm.on_sale(each, NIGHT, 200, AS_OF)[1]
        for each in (PLAIN, pd.concat([PLAIN, extra]), pd.concat([PLAIN, extra.assign(days_before=19)]))
    ]
    assert starts[0].seats_left == starts[1].seats_left + 1 == starts[2].seats_left


def test_the_customers_and_the_bookings_on_hand():
    bookings = hotel(demand=100, **BEHAVIOUR)
    problem, start = rm.on_sale(bookings, NIGHT, 300, AS_OF)
    held = bookings.query("departure == @NIGHT and days_before > 19 and not cancelled_days_before > 19")
    assert start == rm.State(problem.periods, 300 - held["seats"].sum(), held["seats"] @ held["fare"])
    assert held["cancelled_days_before"].notna().any()
    shown = [
        rm.on_sale(hotel(demand=100, seed=seed, **BEHAVIOUR), NIGHT, 300, AS_OF)[0].customers
        for seed in range(6)
    ]
    for name, truth in BEHAVIOUR.items():
        assert np.mean([getattr(each, name) for each in shown], axis=0) == pytest.approx(truth, rel=0.06)
    quiet = problem.scaled(0)
    lasting = rm.evaluate(
        rm.first_come(quiet, start=rm.State(quiet.periods, start.seats_left, start.revenue)), runs=20_000
    )
    assert lasting.mean == pytest.approx(start.revenue * 0.99**20 * 0.95, rel=0.05)


def test_the_forecast_table_is_the_same_sale(tmp_path):
    rm.forecast(REAL, departure=NIGHT, as_of=AS_OF, capacity=200).to_csv(tmp_path / "f.csv", index=False)
    problem, start = rm.on_sale(REAL, NIGHT, 200, AS_OF)
    with collect_notices() as said:
        read = rm.read(tmp_path / "f.csv", 200)
    assert not said and read.customers == problem.customers
    assert np.array_equal(
        *(rm.simulate(rm.first_come(each, start=start)).revenue for each in (problem, read))
    )


def test_notices_name_no_table_that_the_user_did_not_give():
    """Demand this steady has no spread beyond Poisson's, so its driver has no effect."""
    nights = pd.date_range("2023-01-02", NIGHT)
    export = pd.DataFrame({"departure": nights.repeat(4), "days_before": 2, "fare": 100})
    bookings = rm.read_bookings(export)
    with collect_notices() as said:
        problem, _ = rm.on_sale(bookings, NIGHT, 50, AS_OF)
    assert not problem.uncertain and "DataFrame" not in " ".join(said)


def test_curves_take_the_table_that_read_bookings_gives():
    """The rows are nights of stays, so a night with no row was on sale and sold nothing."""
    arrivals = pd.date_range("2025-01-01", periods=20).delete(5).repeat(3)
    export = pd.DataFrame({"arrival": arrivals, "nights": 1, "lead_time": 4, "adr": 90})
    today = pd.Timestamp("2025-01-21")
    curves = curves_of(known_on(rm.read_bookings(export), today), today)
    assert curves.booked_revenue[:, 0].tolist() == [270] * 5 + [0] + [270] * 14


def test_given_customers_leave_the_seats_that_stay():
    def mean(customers):
        problem, _ = rm.on_sale(PLAIN, NIGHT, 400, AS_OF, customers=customers)
        return rm.evaluate(rm.first_come(problem), runs=30_000).mean

    assert mean({"party_sizes": [0.5, 0.5], "cancel_share": 0.3}) == pytest.approx(mean(None), rel=0.015)


def test_fixed_fares_stay_fixed_and_free_prices_follow_the_date():
    problem, _ = rm.on_sale(PLAIN, NIGHT, 200, AS_OF)
    assert problem.fares.tolist() == [180, 110, 70] and not problem.prices
    bookings = hotel(jitter=0.2)
    bookings["fare"] *= 1 + 0.4 * np.sin(2 * np.pi * bookings["departure"].dt.day_of_year / 120)
    ratios = []
    for night in pd.date_range("2024-01-05", periods=12, freq="10D"):
        table = rm.forecast(bookings, departure=night, as_of=night - 30 * DAY)
        near = bookings[((bookings["departure"] - night).abs() < 4 * DAY) & (bookings["days_before"] <= 30)]
        ratios.append(
            np.average(table["fare"] + table["fare_offset"], weights=table["demand"]) / near["fare"].mean()
        )
    assert np.abs(np.log(ratios)).mean() < 0.08  # the recent price would be off by 0.4


@pytest.mark.parametrize("nights", [60, 500])
def test_a_dear_and_busy_weekday(nights):
    bookings, rng = hotel(nights, cv=0.05), np.random.default_rng(0)
    bookings = pd.concat([bookings, hotel(nights, cv=0.05, seed=1).query("departure.dt.day_of_week == 5")])
    saturday = bookings["departure"].dt.day_of_week == 5
    bookings["fare"] = (rng.normal(100, 10, len(bookings)) * np.where(saturday, 3, 1)).round(2)
    night = bookings["departure"][saturday].max()
    table = rm.forecast(bookings, departure=night, as_of=night - 14 * DAY)
    assert table["fare"].max() / table["fare"].min() < 1.45  # within a date, the outer fifths differ by 1.33
    assert np.average(table["fare"], weights=table["demand"]) == pytest.approx(300, rel=0.03)
    assert table["demand"].sum() == pytest.approx(80 * share_to_come(14), rel=0.1 if nights > 100 else 0.25)


def test_one_data_error_in_a_price_or_a_date():
    known = known_on(PLAIN, AS_OF)
    wrong = known.iloc[:1].assign(departure=AS_OF - DAY, days_before=3, fare=99_999.0)
    with collect_notices() as said:
        problem, _ = rm.on_sale(pd.concat([known, wrong]), NIGHT, 200)
    assert problem.demand == pytest.approx(rm.on_sale(known, NIGHT, 200)[0].demand, rel=0.02)
    assert "1 seat at 99,999 for 2024-02-29" in said[1] and "morning of 2024-03-01" in said[0]
    with collect_notices() as said:
        _, start = rm.on_sale(pd.concat([known, wrong.assign(departure=NIGHT, fare=70.0)]), NIGHT, 200)
    assert start == rm.on_sale(known, NIGHT, 200)[1] and "misdated" in said[0]


def test_rows_left_out_that_matter_to_a_date_on_sale():
    export = hotel(cancel_rate=0.01)
    status = np.where(export.pop("cancelled_days_before").notna(), "cancelled", "confirmed")
    assert "risk is understated" in notices_of(export.drop(columns="no_show").assign(status=status))


def test_named_classes_are_kept():
    named = PLAIN.assign(**{"class": PLAIN["fare"].map({70: "Saver", 110: "Flex", 180: "Suite"})})
    assert rm.on_sale(named, NIGHT, 200, AS_OF)[0].names == ("Suite", "Flex", "Saver")


@pytest.mark.parametrize("nights", [14, 30, 90])
@pytest.mark.parametrize("days", [3, 60])
def test_a_short_history_degrades_gently(nights, days):
    as_of = PLAIN["departure"][0] + nights * DAY
    with collect_notices() as said:
        found = np.array([to_come(each, as_of + days * DAY, days) for each in STEADY])
    assert np.abs(found / (40 * share_to_come(days)) - 1).mean() < 0.15
    assert "lacks this time last year" in " ".join(said)
    assert ("too short" in " ".join(said)) == (nights < 90 or days == 60)


@pytest.mark.parametrize("nights", [0, 5, 13])
def test_too_little_is_refused_with_the_amount(nights):
    with pytest.raises(
        rm.InputError, match=f"at least 14 departures .* has {nights}; give {14 - nights} more"
    ):
        rm.on_sale(PLAIN, "2023-02-01", 100, PLAIN["departure"][0] + nights * DAY)


def test_what_could_not_be_used_is_said():
    assert notices_of(REAL.assign(fare=REAL["fare"] + 0.0)) == ""
    assert "export is that old" in notices_of(known_on(REAL, AS_OF - 10 * DAY))
    assert "leaves out what is still on sale" in notices_of(REAL[REAL["departure"] < AS_OF])
    assert "on a Wednesday" in notices_of(REAL[REAL["departure"].dt.day_of_week != 2])


def test_an_export_that_begins_on_a_day_of_booking():
    cut = PLAIN[PLAIN["departure"] - PLAIN["days_before"] * DAY >= "2023-12-10"]
    assert "whose sale began before the export does" in notices_of(cut)
    assert to_come(cut, AS_OF + 40 * DAY, 40) == pytest.approx(40 * share_to_come(40), rel=0.12)


def test_a_weekly_service_and_a_thin_one():
    weekly = hotel(80, freq="7D")
    assert np.mean(
        [to_come(weekly, night, 20) for night in weekly["departure"].unique()[-8:]]
    ) == pytest.approx(40 * share_to_come(20), rel=0.12)
    thin = hotel(demand=0.8)
    assert np.mean([to_come(thin, NIGHT + shift * DAY, 20) for shift in range(0, 50, 5)]) == pytest.approx(
        0.8 * share_to_come(20), rel=0.25
    )


def test_several_departures_a_day():
    times = {"08:15:00": hotel(200, demand=60), "19:30:00": hotel(200, demand=20, seed=1)}
    both = pd.concat(
        [table.assign(departure=table["departure"] + pd.Timedelta(time)) for time, table in times.items()]
    )
    early, late = (
        rm.forecast(both, departure=f"2023-07-10 {time}", as_of="2023-06-20")["demand"].sum()
        for time in times
    )
    assert [early, late] == pytest.approx(np.array([60, 20]) * share_to_come(20), rel=0.25)
    with pytest.raises(rm.InputError, match="'2023-07-10 08:15', '2023-07-10 19:30'"):
        rm.on_sale(both, "2023-07-10", 100, "2023-06-20")
    assert (
        rm.on_sale(both[both["departure"].dt.hour == 8], date(2023, 7, 10), 100, "2023-06-20")[1].revenue > 0
    )


def test_a_date_that_is_overbooked():
    with pytest.raises(rm.InputError, match=r"holds \d+ seats, more than the capacity of 3; .* bump_cost"):
        rm.on_sale(PLAIN, NIGHT, 3, AS_OF)
    with collect_notices() as said:
        problem, start = rm.on_sale(REAL, NIGHT, 3, AS_OF)
    assert problem.customers.max_overbooking == -start.seats_left > 0 and "--bump-cost" in said[-1]
    assert (
        rm.on_sale(PLAIN, NIGHT, 3, AS_OF, customers={"bump_cost": 500})[0].customers.max_overbooking is None
    )


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"departure": "2024-02-29"}, "is over by 2024-03-01"),
        ({"departure": "2026-01-01"}, "too far to forecast"),
        ({"departure": "20/03/2024"}, "year first"),
        ({"departure": 20240320}, "year first"),
        ({"departure": pd.NaT}, "year first"),
        ({"as_of": "yesterday"}, "as_of is 'yesterday'"),
        ({"capacity": 0}, "capacity"),
        ({"classes": 0}, "classes"),
        ({"bookings": PLAIN.assign(departure="show " + PLAIN.index.astype(str))}, "needs their dates"),
        ({"bookings": PLAIN.assign(no_show=True)}, "nothing to forecast"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(rm.InputError, match=cause):
        rm.on_sale(**{"bookings": PLAIN, "departure": NIGHT, "capacity": 100, "as_of": AS_OF} | given)


def test_a_changed_clean_table_is_read_again():
    broken = PLAIN.copy()
    broken.loc[broken["departure"] == NIGHT, "fare"] = -1.0
    assert "zero or negative price" in notices_of(broken)


def test_dates_on_sale_are_no_history():
    export = pd.read_csv(io.StringIO(sample("bookings")))
    with collect_notices() as said:
        assert rm.forecast(export).equals(rm.forecast(export[export["departure"] < "2025-06-23"]))
    assert "Left out 42 departures from 2025-06-23 on" in " ".join(said)
    assert rm.forecast(export, as_of="2025-03-01").equals(
        rm.forecast(export[export["departure"] < "2025-03-01"])
    )


@pytest.mark.slow
@pytest.mark.usefixtures("smaller_samples")
def test_one_command_from_the_export_to_advice(tmp_path, capsys):
    (path := tmp_path / "export.csv").write_text(sample("bookings"))
    flags = [str(path), "--departure", "2025-07-12", "--capacity", "36", "--target", "2700"]
    assert main(["solve", *flags, "--json", "--save", str(tmp_path / "p.npz")]) == 0
    found, (problem, start) = json.loads(capsys.readouterr().out), rm.on_sale(path, "2025-07-12", 36)
    assert found["miss_probability"] == rm.evaluate(
        rm.solve(problem, rm.Target(2700), start=start)
    ).miss_probability(2700)
    assert found["lowest_open_price"] < found["lowest_open_fare"] and found["revenue"] == start.revenue
    assert main(["solve", *flags[:2], "2025-06-25", *flags[3:], "--report", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("band 1, from ") == 2 and "lacks this time last year" in page
    capsys.readouterr()
    assert main(["advise", str(tmp_path / "p.npz")]) == 0
    assert f"Keep fares of {found['lowest_open_price']:.2f}".removesuffix(".00") in capsys.readouterr().out
    for wrong, cause in (
        ([*flags, "--seats-left", "0"], "--seats-left cannot go with --departure"),
        ([*flags[:1], *flags[3:]], "name a date with --departure"),
        ([*flags[:1], *flags[3:], "--as-of", "2025-06-01"], "--as-of is for a booking export"),
        (flags[1:], "--departure says how to read a FILE"),
    ):
        assert main(["solve", *wrong]) == 2 and cause in capsys.readouterr().err
