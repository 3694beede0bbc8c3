"""Events: kept out of the ordinary pattern, and put back on the dates that have one."""

import numpy as np
import pandas as pd
import pytest

import rmtarget as rm
from benchmarks.known_truth import TODAY, plain, true_revenue
from rmtarget.basics.notices import collect_notices
from rmtarget.cli.main import main
from rmtarget.files.events import Event, read_events

FAIRS = pd.DataFrame(
    {
        "first": ["2024-07-18", "2025-05-12", "2025-06-24"],
        "last": ["2024-07-23", "2025-05-17", "2025-06-27"],
        "name": ["Fair", "fair", "Fair"],
    }
)
FAIR_DAYS = [day for first, last, _ in FAIRS.to_numpy() for day in pd.date_range(first, last)]


def at_fairs(factor):
    return lambda dates: np.where(dates.isin(FAIR_DAYS), factor, 1.0)


def fair_history(seed, demand=2.5, price=1.0):
    return plain(seed, demand=at_fairs(demand), price=at_fairs(price), first="2023-05-01")


def to_come(history, departure, events):
    """The revenue to come that is forecast, as a share of the true one."""
    problem, _ = rm.on_sale(history.export, departure, 200, events=events)
    return problem.demand @ problem.fares / true_revenue(history, departure)[1].mean()


@pytest.mark.slow
@pytest.mark.parametrize("departure", ["2025-07-20", "2025-06-10"], ids=["a year on", "weeks on"])
def test_a_past_event_is_kept_out(departure):
    histories = [fair_history(seed, price=1.5) for seed in range(12)]
    assert np.mean([to_come(each, departure, FAIRS) for each in histories]) == pytest.approx(1, abs=0.05)
    spreads = [rm.forecast(histories[0].export, departure=departure, events=each) for each in (FAIRS, None)]
    listed, unlisted = ((table["sd"] ** 2 - table["demand"]).sum() for table in spreads)
    assert listed < unlisted / 2


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "price"), [(2.5, 1), (1.6, 1.5), (0.4, 1)])
def test_a_coming_event_brings_what_its_name_did(demand, price):
    found = [to_come(fair_history(seed, demand, price), "2025-06-25", FAIRS) for seed in range(6)]
    assert np.mean(found) == pytest.approx(1, abs=0.08)


def test_an_event_that_books_early_has_less_to_come():
    rows = plain(first="2024-01-01").export
    extra = rows[rows["departure"].isin(FAIR_DAYS[:-4])]
    early = extra.assign(booked_on=extra["departure"] - pd.Timedelta(days=90))
    export = pd.concat([rows, early, early])
    ordinary, at_fair = (
        rm.on_sale(each, "2025-06-25", 200, events=events)[0]
        for each, events in [(rows, None), (export, FAIRS)]
    )
    assert at_fair.demand.sum() == pytest.approx(ordinary.demand.sum(), rel=0.2)


@pytest.mark.parametrize("factors", [[1.5], [0], [2, 1.5]])
def test_factors_multiply_the_demand(factors):
    export = plain(first="2024-01-01").export
    events = pd.DataFrame(
        {"date": "2025-09-20", "name": ["Match", "Concert"][: len(factors)], "factor": factors}
    )
    usual, usual_start = rm.on_sale(export, "2025-09-20", 200)
    with collect_notices() as said:
        problem, start = rm.on_sale(export, "2025-09-20", 200, events=events)
    assert problem.demand == pytest.approx(np.prod(factors) * usual.demand, rel=0.01)
    assert start.revenue == usual_start.revenue and "'Match' multiplies the demand" in " ".join(said)
    assert rm.on_sale(export, "2025-09-19", 200, events=events)[0].demand.sum() == pytest.approx(20, rel=0.1)


def test_a_lead_that_the_event_explains_is_not_counted_twice():
    """Dates differ widely here, so the forecast expects much more of one that is ahead."""
    levels = pd.Series(
        np.random.default_rng(0).gamma(4, 1 / 4, 2000), pd.date_range("2022-01-01", periods=2000)
    )
    levels["2025-06-11"] = 3
    history = plain(demand=lambda dates: 3 * levels[dates].to_numpy(), first="2024-01-01")
    events = pd.DataFrame({"date": ["2025-06-11"], "name": "Final", "factor": 3})
    problem, _ = rm.on_sale(history.export, "2025-06-11", 400, events=events)
    assert problem.demand.sum() == pytest.approx(180 * -np.expm1(-11 / 20), rel=0.2)


def test_an_event_with_nothing_to_go_by_is_named():
    export = plain(first="2024-01-01").export
    events = pd.DataFrame({"date": ["2025-07-20"], "name": "Regatta"})
    with collect_notices() as said:
        problem, _ = rm.on_sale(export, "2025-07-20", 60, events=events)
    assert "'Regatta' has no factor" in " ".join(said)
    assert problem.demand == pytest.approx(rm.on_sale(export, "2025-07-20", 60)[0].demand)


def test_a_typical_departure_has_no_event():
    export = fair_history(0, demand=10).export
    assert rm.forecast(export, events=FAIRS)["demand"].sum() == pytest.approx(20, rel=0.03)
    assert rm.forecast(export)["demand"].sum() > 22


def test_events_as_a_spreadsheet_saves_them(tmp_path):
    text = (
        "Event;Start date;End date;Factor\r\nMesse Köln;16.08.2025;18.08.2025;1,5\r\n=Final;20.08.2025;;\r\n"
    )
    (tmp_path / "events.csv").write_text(text, encoding="utf-8-sig")
    day = pd.Timestamp
    assert read_events(tmp_path / "events.csv") == [
        Event(day("2025-08-16"), day("2025-08-18"), "Messe Köln", 1.5),
        Event(day("2025-08-20"), day("2025-08-20"), "=Final", None),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,name\nsoon,Fair\n", "row 2.*'soon' is no date"),
        ("date,name\n01/07/2025,Fair\n", "ambiguous"),
        ("date,name\n,Fair\n", "row 2: the event has no date"),
        ("date,name\n2025-07-01,\n", "give every row its name"),
        ("date,factor\n2025-07-01,2\n", "no 'name' column"),
        ("first,name\n2025-07-01,Fair\n", "no 'last' column"),
        ("first,last,name\n2025-07-02,2025-07-01,Fair\n", "before its first day"),
        ("date,first,last,name\n2025-07-01,2025-07-02,2025-07-03,Fair\n", "keep one"),
        ("date,name,factor\n2025-07-01,Fair,-1\n", "column 'factor'"),
        ("date,name,factor\n2025-07-01,Fair,150\n", "half as much demand again"),
        ("date,name,factor\n2025-07-01,Fair,2\n2025-07-01,Fair,3\n", "rows 2 and 3.*two factors"),
    ],
)
def test_bad_events(text, cause, tmp_path):
    (tmp_path / "events.csv").write_text(text)
    with pytest.raises(rm.InputError, match=cause):
        read_events(tmp_path / "events.csv")


@pytest.mark.slow
@pytest.mark.usefixtures("tiny_samples")
@pytest.mark.parametrize(
    "line",
    [
        "solve h.csv --departure 2025-06-10 --capacity 60 --target 2000",
        "quote h.csv --departure 2025-06-10 --capacity 60 --objective mean --seats 3",
        "forecast h.csv --departure 2025-06-10",
        "batch h.csv --targets t.csv --capacity 60",
        "backtest h.csv --targets t.csv --capacity 60 --split rolling --days-left 5",
    ],
)
def test_every_command_takes_events(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plain(first=TODAY - pd.Timedelta(days=90)).export.to_csv("h.csv", index=False)
    (tmp_path / "t.csv").write_text("date,target\n2025-05-25,2000\n2025-06-10,2000\n")
    (tmp_path / "e.csv").write_text("date,name,factor\n2025-05-25,Derby,1.25\n2025-06-10,Derby,1.25\n")
    assert main([*line.split(), "--events", "e.csv"]) == 0
    assert "'Derby' multiplies the demand to come by 1.25" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve --events e.csv", "--events is for a booking export"),
        ("batch h.csv --events e.csv", "--events is for a booking export"),
        ("forecast h.csv --events e.csv --out e.csv", "would replace the input file"),
    ],
)
def test_events_that_cannot_work(line, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "h.csv", "e.csv":
        (tmp_path / name).write_text("date,name\n2025-06-10,Derby\n")
    assert main(line.split()) == 2 and cause in capsys.readouterr().err
