"""A demand table with resources, and its capacities, as people write them."""

import io
import shlex
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from openpyxl import Workbook

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.cli.example import TRY_A_NETWORK
from rmtarget.cli.main import main
from rmtarget.files.samples import sample
from rmtarget.files.spread import PRICE_COLUMNS
from rmtarget.model.bookings import cancel_share
from rmtarget.model.streams import DatedForecast
from rmtarget.network.validation import MAX_PRODUCTS, MAX_RESOURCES

SEATS = {"LHR-FRA": 4, "FRA-SIN": 3}
HUB = """\
resources,class,fare,days 20-8,days 7-0
LHR-FRA,Y,100,1,3
FRA-SIN,Y,120,2,1
LHR-FRA + FRA-SIN,Y,170,0.5,2
"""
USES = [[1, 0, 1], [0, 1, 1]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="demand.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def read(text, capacities=SEATS, **options):
    """The network in a text, and the notices on it."""
    with collect_notices() as notices:
        network = rm.read(written(text), capacities=capacities, **options)
    return network, " ".join(notices)


def with_column(header, *cells, text=HUB):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), [header, *cells], strict=True))


def products(*cells):
    """A table with a product for each cell of resources."""
    return pd.DataFrame({"resources": cells, "fare": 100 + np.arange(len(cells)), "days 9-0": 1})


def test_long_and_wide_by_days():
    long = """\
resources,class,fare,from_day,to_day,demand
LHR-FRA,Y,100,20,7,1
FRA-SIN,Y,120,20,7,2
LHR-FRA + FRA-SIN,Y,170,20,7,0.5
FRA-SIN+LHR-FRA,Y,170,7,0,2
FRA-SIN,Y,120,7,0,1
LHR-FRA,Y,100,7,0,3
"""
    for text in HUB, long:
        network, notices = read(text)
        assert (network.resources, network.capacities.tolist(), notices) == (tuple(SEATS), [4, 3], "")
        assert network.names == ("Y on LHR-FRA", "Y on FRA-SIN", "Y on LHR-FRA + FRA-SIN")
        assert (network.fares.tolist(), network.uses.tolist()) == ([100, 120, 170], USES)
        assert network.stretches.times.tolist() == [21, 8, 0]
        assert_allclose(network.stretches.expected, [[1, 2, 0.5], [3, 1, 2]])


def test_long_and_wide_by_periods():
    long = "resources,fare,period,probability\nA,100,1,0.2\nB,120,3,10%\nA+B,170,1,0.3\nA+B,170,3,0.4\n"
    wide = "resources,fare,period 3,period 1\nA,100,0,0.2\nB,120,0.1,0\nA+B,170,0.4,0.3\n"
    for text in long, wide:
        network, _ = read(text, {"A": 1, "B": 2})
        assert network.probabilities.tolist() == [[0, 0.1, 0.4], [0, 0, 0], [0.2, 0, 0.3]]
        assert network.names == ("100 on A", "120 on B", "170 on A + B") and network.uses.tolist() == USES


@pytest.mark.parametrize("kind", ["periods", "forecast"])
def test_one_resource_is_read_as_the_single_leg_is(kind):
    table = pd.read_csv(io.StringIO(sample(kind)))
    leg = rm.read(table, 10)
    network = rm.read(table.assign(resources="Leg"), 10)
    assert isinstance(leg, rm.Problem) and network.names == leg.names
    assert_array_equal(network.probabilities, leg.probabilities)


def test_uncertainty_and_customers():
    text = with_column("cv,driver_market,no_show,bump_cost", "1,0.5,10%,400", "2,0.6,,", "1.5,0,0.2,")
    text = text.replace("days 20-8,days 7-0,cv", "days 20-8,days 7-0,cv days 7-0")
    network, _ = read(text, demand_cv=0.2, customers={"party_sizes": [0.5, 0.5]})
    forecast = network.arrivals.forecast
    assert_equal(forecast.sd, [np.nan, 3, np.nan, 2, np.nan, 3])
    assert forecast.demand_cv == 0.2 and forecast.loadings[1::2, 0].tolist() == [0.5, 0.6, 0]
    assert network.customers == rm.Customers([0.5, 0.5], no_show=[0.1, 0, 0.2], bump_cost=400)


NIGHTS = "resource,capacity,days_before_end\nFri,5,1\nSat,5,\n"


def test_a_shared_day_is_settled_within_an_itinerary():
    """Friday's windows are Saturday's, a day earlier. So some of them meet, but not by a slip."""
    text = "resources,fare,from_day,to_day,demand\nFri,90,31,9,2\nFri,90,8,1,3\nSat,90,30,8,2\nSat,90,7,0,3\n"
    network, _ = read(text, written(NIGHTS, "nights.csv"))
    assert network.departures.tolist() == [1, 0] and network.arrivals.forecast.to_day.tolist() == [9, 1, 8, 0]


def test_departures_by_periods():
    seats = written("resource,capacity,periods_before_end\nA,2,3\n", "seats.csv")
    network, _ = read("resources,fare,periods 9-4,periods 3-1\nA,100,0.2,0\n", seats)
    assert network.departures.tolist() == [3]
    with pytest.raises(rm.InputError, match=r"row 2: .* in period 3, .* to the end of the whole sale"):
        read("resources,fare,periods 9-3\nA,100,0.2\n", seats)


def test_demand_to_come_runs_to_each_products_departure():
    text = "resources,fare,days_prior,demand\nFri+Sat,150,20,6\nFri+Sat,150,7,4\nSat,90,20,5\n"
    network, notices = read(text, written(NIGHTS, "nights.csv"), to_come=True)
    forecast = network.arrivals.forecast
    assert (forecast.demand.tolist(), forecast.to_day.tolist(), notices) == ([2, 4, 5], [8, 1, 0], "")
    with pytest.raises(rm.InputError, match="--to-come"):
        read(text, "nights.csv")


@pytest.mark.parametrize(
    "capacities",
    [
        lambda: {"FRA-SIN": 3, "LHR-FRA": 4.0},
        lambda: pd.Series({"FRA-SIN": 3, "LHR-FRA": 4}),
        lambda: pd.DataFrame({"resource": ["FRA-SIN", "LHR-FRA"], "capacity": [3, 4]}),
        lambda: pd.DataFrame({"Seats": [3, 4]}, pd.Index(["FRA-SIN", "LHR-FRA"], name="Leg")),
        lambda: Path(written("Seats;Flight\n3;FRA-SIN\n4;LHR-FRA\n", "seats.csv")),
    ],
)
def test_every_form_of_capacities_keeps_its_order(capacities):
    for network in rm.read(written(HUB), capacities()), rm.read("demand.csv", capacities=capacities()):
        assert (network.resources, network.capacities.tolist()) == (("FRA-SIN", "LHR-FRA"), [3, 4])
        assert network.uses.tolist() == USES[::-1]


def test_one_number_is_the_capacity_of_every_resource():
    network, notices = read(HUB.replace("+ FRA-SIN", "+ fra-sin"), 7)
    assert (network.capacities.tolist(), network.uses.tolist()) == ([7, 7], USES)
    assert "2 resources, each with a capacity of 7: 'LHR-FRA', 'FRA-SIN'" in notices
    assert rm.read("demand.csv", np.int64(7)).capacities.tolist() == [7, 7]


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"class": ["Y", "M", "Q"]}, ["Y", "M", "Q"]),
        ({"class": ["Y", "M", "Y"]}, ["Y on A", "M on B", "Y on A + B"]),
        ({"class": ["", "", ""]}, ["100 on A", "101 on B", "102 on A + B"]),
        ({"Product": ["Day", "Eve", "Day"]}, ["Day on A", "Eve", "Day on A + B"]),
        ({"product": ["p", "q", "r"], "class": "Y"}, ["p Y", "q Y", "r Y"]),
        ({"product": ["p", "q", "r"], "name": ["p", "q", "r"]}, ["p", "q", "r"]),
        ({"O&D": ["X-H", "H-Z", "X-Z"], "RBD": "Y"}, ["X-H Y", "H-Z Y", "X-Z Y"]),
        ({"itinerary": ["X-H", "H-Z", "X-Z"]}, ["X-H 100", "H-Z 101", "X-Z 102"]),
    ],
)
def test_labels(columns, names):
    assert list(rm.read(products("A", "B", "A+B").assign(**columns), {"A": 1, "B": 1}).names) == names


def test_a_long_stay_is_labelled_by_its_ends():
    network = rm.read(products("1+2+3+4", "1+2+3+5"), dict.fromkeys(range(1, 6), 9))
    assert network.names == ("100 on 1 to 4", "101 on 1 + 2 + 3 + 5")


def test_a_product_column_is_still_the_class_of_a_single_leg():
    table = pd.DataFrame({"product": ["Flex"], "itinerary": ["A-B"], "fare": [90], "demand": [3]})
    assert rm.read(table, 5).names == ("Flex",)


@pytest.mark.parametrize(
    ("resources", "cells"),
    [
        (["LHR-FRA", "FRA-SIN"], ["lhr-fra", "FRA – SIN", " LHR-FRA\u00a0\uff0b\nFra-Sin"]),
        (["Night 1", "Night 11"], ["night1", "NIGHT  11", "Night 11+Night 1"]),
        (["0101", "102"], [101, 102.0, "0101 + 0102"]),
        (["2025-06-01", "2025-06-02"], [datetime(2025, 6, 1), "2 Jun 2025", "1/6/2025 + 2/6/2025"]),
        (["6/1/2025", "6/2/2025"], ["6/1/2025", "6/2/2025", "2025-06-01 + 2025-06-02"]),
        (["2025-06-06", "2025-06-07"], [45814, "45815", "2025-06-06 + 2025-06-07"]),
        (["045814", "045815"], [45814, 45815, "045814 + 045815"]),
        (["Hall 1 12", "Hall 11 2"], ["Hall 1 12", "Hall 11 2", "Hall 1 12 + Hall 11 2"]),
    ],
)
def test_spellings_of_one_resource(resources, cells):
    network = rm.read(products(*cells), dict.fromkeys(resources, 5))
    assert (list(network.resources), network.uses.tolist()) == (resources, USES)
    assert rm.read(products(*cells), 5).uses.tolist() == USES


def test_one_workbook_with_typed_dates_holds_both_tables():
    friday, saturday = datetime(2025, 6, 6), datetime(2025, 6, 7)
    book = Workbook()
    for row in [
        ["Resources", "Rate", "days 9-1"],
        [friday, 100, 2],
        [saturday, 120, 3],
        ["06/06/2025 + 07/06/2025", 200, 1],
    ]:
        book.active.append(row)
    rooms = book.create_sheet("Rooms")
    for row in [["Night", "Rooms", "Days before end"], [friday, 4, 1], [saturday, 3, 0]]:
        rooms.append(row)
    book.save("hotel.xlsx")
    network = rm.read("hotel.xlsx", "hotel.xlsx")
    assert (network.resources, network.uses.tolist()) == (("2025-06-06", "2025-06-07"), USES)
    assert (network.capacities.tolist(), network.departures.tolist()) == ([4, 3], [1, 0])


def test_what_gets_a_notice():
    network, notices = read(HUB.replace("LHR-FRA +", "FRA-SIN +"))
    assert network.uses[:, 2].tolist() == [0, 2] and "row 4" in notices and "more than once" in notices

    network, notices = read(HUB, SEATS | {"SIN-SYD": 9})
    assert network.capacities.tolist() == [4, 3, 9] and "no product uses 'SIN-SYD'" in notices

    seats = written("resource,capacity,aircraft\nLHR-FRA,4,a\nFRA-SIN,3,b\nLHR-FRA,4,c\n", "seats.csv")
    network, notices = read(HUB, seats)
    assert network.capacities.tolist() == [4, 3] and "rows 2 and 4" in notices and "'aircraft'" in notices

    with collect_notices() as said:
        rm.read(written("Legs,fare,demand\nA + B,100,3\n"), 5)
    assert "name it 'resources'" in said[0]


def test_columns_that_a_network_lacks_may_hold_nothing():
    network, _ = read(with_column("buy_down,fare_sd", "0%,", ",0", "0,-"))
    assert not network.behaviour.buy_down.any()
    _, notices = read(with_column("buy_down", 0.1, 0.1, 0.1), customers={"buy_down": 0})
    assert "'buy_down' is not used" in notices


CONNECTION = "LHR-FRA + FRA-SIN"
AT_THE_CONNECTION = r"demand\.csv, row 4, column 'resources': "


@pytest.mark.parametrize("capacities", [SEATS, 5])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("", "the cell is empty; give the product its resources"),
        ("-", "names no resource"),
        (" + ", "names no resource"),
        ("LHR-FRA +", "with no resource beside it"),
        *[
            (f'"LHR-FRA{mark}FRA-SIN"', r"put '\+' between")
            for mark in [", ", ";", "/", " ", " & ", "->", "-"]
        ],
        ("LHR-FRA / FRA-BKK", r"put '\+' between"),
    ],
)
def test_cells_that_are_refused(cell, message, capacities):
    with pytest.raises(rm.InputError, match=AT_THE_CONNECTION + ".*" + message):
        read(HUB.replace(CONNECTION, cell), capacities)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HUB.replace("+ FRA-SIN", "+ FRA-SNI"), AT_THE_CONNECTION + ".*'FRA-SNI'.*did you mean 'FRA-SIN'"),
        (HUB.replace("+ FRA-SIN", "+ 17"), "'17', which is not in the capacities; add its capacity"),
        (HUB + "FRA-SIN+LHR-FRA,Y,180,1,1\n", "rows 4 and 5: product 'Y on .*' has two fares"),
        (HUB + "FRA-SIN+LHR-FRA,Y,170,1,1\n", "rows 4 and 5: product .* is given twice"),
        ("resources,fare,mean\nLHR-FRA,100,3\n", "static table"),
        ("resources,fare,period 1\nLHR-FRA,100,0.6\nFRA-SIN,100,0.6\n", "rows 2, 3: .* add up to 1.2"),
        *[
            (with_column(name, 0, 0.1, 0), f"row 3, column '{name}': .* not modelled in a network")
            for name in ["buy_down", "min_fare", *PRICE_COLUMNS]
        ],
    ],
)
def test_demand_that_is_refused(text, message):
    with pytest.raises(rm.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("capacities", "message"),
    [
        (None, r"is a network.*--capacities"),
        ([4, 3], "give them by name"),
        ({}, "capacities are empty"),
        (4.5, "whole number"),
        (True, "must be a number"),
        (10**6, "at most 5,000"),
        (SEATS | {"FRA-SIN": -1}, "row 'FRA-SIN', column 'capacity'.* at least 0"),
        (SEATS | {"FRA-SIN": None}, "row 'FRA-SIN', column 'capacity': the cell is empty"),
        ("resource,capacity\nLHR-FRA,4\nFRA-SIN,3\nlhr-fra,5\n", "rows 2 and 4: .* two capacities, 4 and 5"),
        ("resource,capacity\nLHR-FRA + FRA-SIN,4\n", r"row 2, column 'resource'.* has a '\+'"),
        ("resource,capacity\nLHR-FRA,4\n,3\n", "row 3, column 'resource': the cell is empty"),
        ("resource,size\nLHR-FRA,4\n", "no 'capacity' column"),
        ("LHR-FRA,4\nFRA-SIN,3\n", "no header row"),
        ("resource,capacity,periods_before_end\nLHR-FRA,4,1\nFRA-SIN,3,0\n", "give 'days_before_end'"),
        (
            "resource,capacity,days_before_end\nLHR-FRA,4,1\nFRA-SIN,3,0\n",
            "row 2: .* in day 0, .* departed",
        ),
    ],
)
def test_capacities_that_are_refused(capacities, message):
    if isinstance(capacities, str):
        capacities = written(capacities, "seats.csv")
    with pytest.raises(rm.InputError, match=message):
        read(HUB, capacities)


def test_capacities_are_for_a_network_and_a_capacity_for_a_leg():
    leg = written(sample("forecast"), "leg.csv")
    for arguments in {"capacity": SEATS}, {"capacities": SEATS}, {"capacities": 5}:
        with pytest.raises(rm.InputError, match="no 'resources' column"):
            rm.read(leg, **arguments)
    with pytest.raises(rm.InputError, match="give the capacity"):
        rm.read(leg)
    with pytest.raises(rm.InputError, match="not both"):
        rm.read(written(HUB), 5, capacities=SEATS)


def test_a_batch_refuses_resources():
    legs = written(with_column("leg,capacity,target", *["Mon,5,300"] * 3))
    with pytest.raises(rm.InputError, match="column 'resources': this makes it a network"):
        rm.batch(legs)


def test_sizes_past_the_limits():
    """The last two would take gigabytes if their tables were built first."""
    names = [f"R{number}" for number in range(MAX_RESOURCES + 1)]
    with pytest.raises(rm.InputError, match=f"row {MAX_RESOURCES}, .* resources past the limit"):
        rm.read(products(*names), 5)
    with pytest.raises(rm.InputError, match="1,001 resources in the capacities is past the limit"):
        rm.read(products("R1"), dict.fromkeys(names, 5))
    too_many = products(*["A"] * (MAX_PRODUCTS + 1))
    for table in too_many, too_many.assign(product=too_many.index, fare=1):
        with pytest.raises(rm.InputError, match=f"row {MAX_PRODUCTS}: the products are past the limit"):
            rm.read(table, 5)

    most = too_many.iloc[1:, :2]
    with pytest.raises(rm.InputError, match="periods × products is past the limit"):
        rm.read(most.assign(period=200_000, probability=0), 5)
    with pytest.raises(rm.InputError, match="windows × products is past the limit"):
        rm.read(most.assign(day=5 * most.index, demand=0.1), 5)


def test_the_share_that_cancels_by_days(monkeypatch):
    """Against a sum over fine steps of time, and with no table of periods to be had."""
    monkeypatch.delattr(DatedForecast, "probabilities")
    text = "resources,fare,from_day,to_day,demand\nFri,90,20,1,4\nFri+Sat,150,9,3,2\nSat,80,9,0,6\n"
    lead_times = np.linspace([0, 2, 0], [20, 9, 10], 20_001)

    def shares(network):
        return np.trapezoid(1 - (1 - np.array(network.customers.cancel_rate)) ** lead_times, axis=0) / 20_000

    together, _ = read(text, written(NIGHTS, "nights.csv"), customers={"cancel_share": 0.2})
    assert np.average(shares(together), weights=[4, 2, 6]) == pytest.approx(0.2)
    each, _ = read(with_column("cancel_share", 0.1, "", 0.3, text=text), "nights.csv")
    assert_allclose(shares(each), [0.1, 0, 0.3])
    assert cancel_share(each) == pytest.approx((0.4 + 1.8) / 12)


def test_the_share_that_cancels_by_periods():
    """A request of period n can be cancelled in each of the later periods, until it departs."""
    table = [[0.2, 0.1]] * 3 + [[0, 0.3]] * 2
    network = rm.Network([100, 80], [2, 2], np.eye(2), table, departures=[2, 0])
    lead_times = np.array([[2, 1, 0, 0, 0], [4, 3, 2, 1, 0]]).T
    rate = rm.cancel_rate_for(network, 0.25)
    assert np.average(1 - (1 - rate) ** lead_times, weights=table) == pytest.approx(0.25)
    with pytest.raises(rm.InputError, match="3 values for 2 products"):
        rm.cancel_rate_for(network, [0.1, 0.1, 0.1])


def test_the_example_says_how_to_go_on(capsys):
    for line in TRY_A_NETWORK[:2]:
        _, *arguments, _, name = shlex.split(line)
        assert main(arguments) == 0
        printed = capsys.readouterr()
        written(printed.out, name)
        assert all(step in printed.err for step in TRY_A_NETWORK)
    with collect_notices() as notices:
        network = rm.read("network.csv", "capacities.csv")
    assert notices == [] and (network.load_factors > 1.2).all()


@pytest.mark.slow
def test_the_examples_target_is_worth_steering_for(smaller_samples):
    network = rm.read(written(sample("network")), written(sample("capacities"), "capacities.csv"))
    target = int(TRY_A_NETWORK[-1].split()[-1])
    policy = rm.solve(network, rm.Target(target))
    neutral = rm.evaluate(rm.solve(network)).miss_probability(target)
    assert policy.method == "decomposition" and 0.05 < neutral < 0.2 and policy.value < 0.9 * neutral
