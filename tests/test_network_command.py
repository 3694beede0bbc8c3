"""solve, advise and quote on a network, as a user runs them. Exact figures come from the recursion below."""

import json
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from shlex import split

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rmtarget as rm
from rmtarget.cli.main import main

SEATS = (3, 2)
PRODUCTS = {  # the seats taken of each leg, the fare, and the chance of a request in a period
    "Short": ((1, 0), 100, 0.25),
    "Long": ((0, 1), 220, 0.15),
    "Through Saver": ((1, 1), 150, 0.3),
    "Through Flex": ((1, 1), 400, 0.1),
}
DEMAND = """product,resources,fare,from_period,to_period,probability
Short,LHR-FRA,100,8,1,0.25
Long,FRA-SIN,220,8,1,0.15
Through Saver,LHR-FRA + FRA-SIN,150,8,1,0.3
Through Flex,LHR-FRA + FRA-SIN,400,8,1,0.1
"""
STAYS = """product,resources,fare,from_day,to_day,demand
Fri,Fri,100,9,1,3
Sat,Sat,120,9,0,4
Weekend,Fri + Sat,160,9,1,2
"""
HUB = "hub.csv --capacities seats.csv"
HOTEL = "stays.csv --capacities nights.csv"
LATER = "--periods-left 5 --seats-left 2,1 --revenue 150"


@cache
def best(periods, seats, to_earn=None):
    """The most expected revenue to come or, given an amount `to_earn`, the greatest chance of earning it."""
    if periods == 0:
        return float(to_earn is not None and to_earn <= 0)
    value = refused = best(periods - 1, seats, to_earn)
    for taken, fare, chance in PRODUCTS.values():
        left = (seats[0] - taken[0], seats[1] - taken[1])
        if min(left) >= 0:
            sold = (
                fare + best(periods - 1, left) if to_earn is None else best(periods - 1, left, to_earn - fare)
            )
            value += chance * max(sold - refused, 0)
    return value


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hub.csv").write_text(DEMAND)
    Path("seats.csv").write_text("resource,capacity\nLHR-FRA,3\nFRA-SIN,2\n")
    Path("stays.csv").write_text(STAYS)
    Path("nights.csv").write_text("resource,capacity,days_before_end\nFri,3,1\nSat,3,0\n")
    Path("leg.csv").write_text("class,fare,from_day,to_day,demand\nY,300,6,0,4\nQ,100,20,7,10\n")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        ended, streams = main(split(line)), capsys.readouterr()
        assert ended == status, streams.err
        return streams

    return run


def column(rows, key):
    return [row[key] for row in rows]


def test_the_mean_and_its_bid_prices(data):
    result = data(f"solve {HUB} --objective mean")
    assert result.pop("risk_neutral") == result
    assert [result["expected_revenue"], result["bound"]] == approx([best(8, SEATS)] * 2)
    assert (result["exact"], result["method"], result["target"]) == (True, "dynamic programme", None)

    resources = result["resources"]
    worth = [best(7, SEATS) - best(7, left) for left in [(2, 2), (3, 1)]]
    assert column(resources, "resource") == ["LHR-FRA", "FRA-SIN"]
    assert column(resources, "bid_price") == approx(worth, abs=1e-5)
    assert column(resources, "demand_to_come") == approx([8 * 0.65, 8 * 0.55])
    assert column(resources, "capacity") == column(resources, "seats_left") == result["seats_left"] == [3, 2]
    sold = np.array(column(resources, "expected_seats_sold"))
    assert column(resources, "load") == approx(sold / SEATS) and sold.sum() == approx(
        result["expected_seats_sold"]
    )

    for product, (taken, fare, _) in zip(result["products"], PRODUCTS.values(), strict=True):
        displaced = best(7, SEATS) - best(7, (3 - taken[0], 2 - taken[1]))
        assert (product["fare"], product["open"]) == (fare, fare >= displaced)
    assert column(result["products"], "status") == ["open", "open", "closed", "open"]
    assert result["products"][2]["resources"] == ["LHR-FRA", "FRA-SIN"]


def test_a_target_keeps_the_keys_of_a_leg(data):
    result = data(f"solve {HUB} --target 550")
    assert result["miss_probability"] == result["miss_probability_poisson"] == approx(1 - best(8, SEATS, 550))
    assert result["risk_neutral"]["miss_probability"] > result["miss_probability"]
    assert result["risk_neutral"]["expected_revenue"] == approx(best(8, SEATS))
    by_class = {
        "open_classes",
        "availability",
        "lowest_open_fare",
        "lowest_open_price",
        "lowest_fare_by_party",
    }
    assert data("solve").keys() - result.keys() == by_class | {
        "step",
        "overbooking",
        "overbooking_at_departure",
    }


def test_the_limits_hold(data):
    neutral_miss = data(f"solve {HUB} --objective mean --target 550")["miss_probability"]
    least_miss = 1 - best(8, SEATS, 550)
    assert data(f"solve {HUB} --target 550 --max-cost 0.5%")["expected_revenue"] >= 0.995 * best(8, SEATS)
    between = (least_miss + neutral_miss) / 2
    assert data(f"solve {HUB} --target 550 --max-miss {between}")["miss_probability"] <= between


def test_the_text(text):
    said = text(f"solve {HUB} --objective mean --diagnostics")
    assert (
        "hub.csv (2 resources, 4 products, 8 periods)" in said
        and "Keep 3 products open, and close 1." in said
    )
    assert f"No policy's expected revenue is above {best(8, SEATS):.0f}." in said
    assert f"FRA-SIN {best(7, SEATS) - best(7, (3, 1)):.2f} " in said
    assert "Through Saver 150" in said and "Through Flex" not in said
    assert "only a guide" in said and "covers their sum" not in said and "backward induction" in said
    said = text(f"solve {HUB} --target 550")
    assert f"missing 550 is {1 - best(8, SEATS, 550):.1%}, against" in said and "gives up" in said


def test_under_the_decomposition_the_sum_decides(data, text):
    line = f"solve {HUB} --objective mean --method decomposition"
    result = data(line)
    prices = {each["resource"]: each["bid_price"] for each in result["resources"]}
    covers = [each["fare"] >= sum(map(prices.get, each["resources"])) for each in result["products"]]
    assert column(result["products"], "open") == covers and len(set(covers)) == 2
    assert result["expected_revenue"] <= best(8, SEATS) + 1e-9 <= result["bound"]
    assert result["method"] == "decomposition" and "covers their sum" in text(line)


def test_one_capacity_for_all(data):
    assert data("solve hub.csv --capacity 2 --objective mean")["bound"] == approx(best(8, (2, 2)))
    empty = data("solve hub.csv --capacity 0 --target 100")
    assert column(empty["resources"], "load") == [None, None] and empty["miss_probability"] == 1


@pytest.mark.parametrize(
    "seats",
    [
        "2,1",
        "' 2, 1'",
        "LHR-FRA=2,FRA-SIN=1",
        "'fra–sin = 1, LHR-FRA=2,'",
        "LHR-FRA=2 --seats-left FRA-SIN=1",
    ],
)
def test_mid_sale(data, seats):
    result = data(f"solve {HUB} --target 550 --periods-left 5 --seats-left {seats} --revenue 150")
    assert result["miss_probability"] == approx(1 - best(5, (2, 1), 400))
    assert result["bound"] == approx(150 + best(5, (2, 1)))


def test_what_is_left_out_is_said(run):
    said = run(f"solve {HUB} --objective mean --seats-left FRA-SIN=1 --periods-left 4 --json")
    assert "does not name 'LHR-FRA', so it is taken to have all its seats" in said.err
    assert "--revenue was not given" in said.err and json.loads(said.out)["seats_left"] == [3, 1]
    assert "each resource is taken to have all its seats" in run(f"solve {HUB} --target 5 --revenue 1").err


def test_a_comma_parts_thousands_on_one_leg_and_resources_in_a_network(data):
    assert data("solve --capacity 1500 --objective mean --seats-left 1,200")["seats_left"] == 1200
    assert data("solve hub.csv --capacity 200 --objective mean --seats-left 1,200")["seats_left"] == [1, 200]


def test_advise_from_another_state(data, run):
    solved = data(f"solve {HUB} --target 550 --save policy.npz")
    del solved["risk_neutral"]
    assert data("advise policy.npz") == solved
    later = data(f"advise policy.npz {LATER}")
    assert later["miss_probability"] == approx(1 - best(5, (2, 1), 400))
    assert later["bound"] == approx(150 + best(5, (2, 1)))
    assert "still aims at 550" in run("advise policy.npz --target 600").out
    run(f"solve {HUB} --target 550 {LATER} --save later.npz")
    assert "the seats that it had in the saved policy" in run("advise later.npz --seats-left FRA-SIN=0").err


@pytest.mark.parametrize(
    "state, words, miss",
    [
        ("--periods-left 5 --seats-left 1,1 --revenue 550", "already met", 0),
        ("--periods-left 5 --seats-left 2,0 --revenue 300", "revenue cannot pass 500", 1),
        ("--periods-left 1 --seats-left 3,2 --revenue 0", "revenue cannot pass 400", 1),
        ("--periods-left 5 --seats-left 0,0 --revenue 500", "No product has the seats", 1),
        ("--periods-left 0 --seats-left 1,1 --revenue 600", "The sale is over", 0),
    ],
)
def test_a_settled_target(data, text, state, words, miss):
    line = f"solve {HUB} --target 550 {state}"
    assert words in text(line) and data(line)["miss_probability"] == approx(miss)


def test_sold_out(data):
    result = data(f"solve {HUB} --objective mean --periods-left 5 --seats-left 2,0 --revenue 300")
    assert result["resources"][1]["bid_price"] is None and result["resources"][1]["load"] == approx(1)
    assert column(result["products"], "status") == ["open", "sold out", "sold out", "sold out"]


def test_a_night_departs_when_its_day_is_over(data, text):
    line = f"solve {HOTEL} --objective mean --seats-left 1,2 --revenue 300 --days-left"
    assert column(data(f"{line} 1")["resources"], "status") == ["open", "open"]
    result = data(f"{line} 0")
    friday, saturday = result["resources"]
    assert (friday["status"], friday["bid_price"], friday["load"]) == ("departed", None, approx(2 / 3))
    assert saturday["demand_to_come"] == approx(0.4)
    assert column(result["products"], "status") == ["departed", "open", "departed"]
    assert "Fri departed 67% 1 of 3" in text(f"{line} 0")


@pytest.mark.slow
def test_customers_and_uncertain_demand(data, text):
    customers = "--party-sizes 0.8,0.2 --cancel-share 10% --no-show 10% --bump-cost 500 --demand-cv 20%"
    state = "--days-left 5 --seats-left -1,2 --revenue 520"
    line = f"solve {HOTEL} --objective mean --target 600 {customers} {state}"
    result = data(line)
    assert result["seats_left"] == [-1, 2] and result["bump_probability"] > 0.3 and not result["exact"]
    assert result["miss_probability_poisson"] != result["miss_probability"]
    said = text(line)
    for words in (
        "(10% in all)",
        "chance of bumping anyone",
        "forecast's uncertainty",
        "likeliest mix",
        "parties may",
    ):
        assert words in said


@pytest.mark.parametrize("wanted", ["--product 'Through Flex'", "--resources 'fra-sin+LHR-FRA'"])
def test_a_quote_is_what_the_group_displaces(data, text, wanted):
    line = f"quote {HUB} {wanted} --seats 2"
    displaced = best(8, SEATS) - best(8, (1, 0))
    result = data(f"{line} --objective mean")
    assert (result["total"], result["risk_neutral_price"]) == approx((displaced, displaced / 2))

    result = data(f"{line} --target 550")
    enough = min(paid for paid in range(0, 560, 10) if best(8, (1, 0), 550 - paid) >= best(8, SEATS, 550))
    assert (result["total"], result["risk_neutral_price"]) == approx((enough, displaced / 2))
    said = text(f"{line} --target 550")
    assert f"For 2 seats on LHR-FRA + FRA-SIN now, ask at least {enough / 2:g} a seat" in said
    assert "To lose no expected revenue" in said


def test_a_network_of_one_resource_answers_as_the_leg(data):
    pd.read_csv("leg.csv").assign(resources="Coach").to_csv("one.csv", index=False)
    flags = "--capacity 6 --target 1000 --seats 2 --days-left 10 --seats-left 5 --revenue 100"
    as_network, as_leg = (data(f"quote {file} {flags}") for file in ("one.csv", "leg.csv"))
    for key in "price", "risk_neutral_price", "miss_probability", "expected_revenue":
        assert as_network[key] == approx(as_leg[key])


@pytest.mark.parametrize(
    "line, cause",
    [
        ("solve hub.csv", "give its capacities (--capacities)"),
        (f"solve {HUB} --capacity 3", "not both"),
        (f"solve {HUB} --protect 1,2,3", "--protect gives the protection levels of one leg"),
        (f"solve {HUB} --departure 2025-06-01", "--capacities is for a network, and --departure"),
        ("solve stays.csv --capacity 3 --departure 2025-06-01", "--departure is for a booking export"),
        (f"solve {HUB} --as-of 2025-06-01", "--as-of is for a booking export"),
        (f"solve {HUB} --objective cvar", "--objective cvar is for one leg"),
        (f"quote {HUB} --objective utility --gamma 0.01", "--objective utility is for one leg"),
        (f"solve {HUB} --buy-down 20%", "--buy-down is not modelled in a network"),
        (f"solve {HUB} --step 10", "--step is for one leg"),
        (f"solve {HUB} --method fluid", "--method fluid is for one leg"),
        (f"solve {HUB} --demand-cv 10%", "period"),
        (f"solve {HUB} --days-left 3", "use --periods-left"),
        (f"solve {HUB} --seats-left 2", "1 number for 2 resources"),
        (f"solve {HUB} --seats-left 2,3", "--seats-left for 'FRA-SIN' is 3"),
        (f"solve {HUB} --seats-left -1,2", "--seats-left for 'LHR-FRA' is -1"),
        (f"solve {HUB} --seats-left 1.5,2", "whole number"),
        (f"solve {HUB} --seats-left LHR-FRA=", "is not a number"),
        (f"solve {HUB} --seats-left =2", "is not NAME=SEATS"),
        (f"solve {HUB} --seats-left LHR-FRA=2,1", "'1' is not NAME=SEATS"),
        (f"solve {HUB} --seats-left LHR-JFK=2", "no resource is named 'LHR-JFK'"),
        (f"solve {HUB} --seats-left LHR-FRA=2,lhr-fra=1", "names 'LHR-FRA' twice"),
        (f"solve {HUB} --save seats.csv", "would replace the input file"),
        (f"solve {HUB} --report ./seats.csv", "would replace the input file"),
        (f"quote {HUB}", "say what the group wants"),
        (f"quote {HUB} --product Short --resources LHR-FRA", "not allowed with"),
        (f"quote {HUB} --product 'thru flex'", "the nearest are 'Through Flex'"),
        (f"quote {HUB} --resources 'LHR-FRA + LHR-FRA'", "no product uses just"),
        (f"quote {HUB} --resources 'LHR-FRA +'", "no resource is named ''"),
        (f"quote {HUB} --product Long --seats 3", "--seats is 3, but only 2 seats of resource 'FRA-SIN'"),
        (f"quote {HOTEL} --product Weekend --days-left 0", "has departed"),
        ("solve --capacities seats.csv", "--capacities says how to read a FILE"),
        ("solve leg.csv --capacities seats.csv", "no 'resources' column"),
        ("solve leg.csv --capacity 5 --method decomposition", "--method decomposition is for a network"),
        ("solve leg.csv --capacity 5 --seats-left 3,2", "A list is for a network"),
        ("quote --product Y", "--product is for a network"),
        ("quote --resources A", "--resources is for a network"),
    ],
)
def test_refusals(run, line, cause):
    said = run(f"{line} --target 550", status=2)
    assert cause in said.err.splitlines()[-1] and not said.out
    assert Path("seats.csv").read_text().startswith("resource,")


def test_names_stay_text(run, data):
    odd = "Sat, 7 June = \x1b[31m商务"
    table = pd.read_csv("hub.csv").replace("LHR-FRA", odd, regex=True).replace("Through Saver", "\x1b[2J")
    table.to_csv("odd.csv", index=False)
    line = f"solve odd.csv --capacity 2 --objective mean --seats-left '{odd}=1'"
    assert data(line)["seats_left"] == [1, 2]
    said = run(line)
    assert "\x1b" not in said.out + said.err and "\\x1b[2J" in said.out and "商务" in said.out


@pytest.mark.slow
def test_a_large_network_gets_a_short_answer(run, data):
    nights = 70
    fares = np.arange(1, 16).repeat(nights) * 20
    uses = np.tile(np.eye(nights), 15)
    network = rm.Network(fares, [1] * nights, uses, np.full((300, len(fares)), 0.9 / len(fares)))
    rm.save(rm.solve(network), "large.npz")
    line = "advise large.npz --seats-left 5=0 --revenue 100"
    closed = column(data(line)["products"], "status").count("closed")
    said = run(line).out
    assert len(said.splitlines()) < 70 and closed > 300
    assert f"of the {closed} closed products" in " ".join(said.split()) and "69 can be sold now" in said


@pytest.mark.parametrize("flags", ["--target 550", "--target 10 --method decomposition", "--objective mean"])
def test_no_stated_figure_is_evaluated_twice(run, monkeypatch, flags):
    """The stated figures come from the seed 0. The search has samples of its own."""
    module = import_module("rmtarget.evaluation.evaluate")
    evaluate = module.network_distribution
    evaluated = []

    def recording(scenario, runs, seed):
        if seed == 0:
            evaluated.append(scenario.policy.decisions)
        return evaluate(scenario, runs, seed)

    monkeypatch.setattr(module, "network_distribution", recording)
    run(f"solve {HUB} {flags} --json --report page.html")
    assert len(set(evaluated)) == len(evaluated) >= 2


def test_the_parser_loads_no_network():
    code = "import sys; from rmtarget.cli.main import main; main(['solve', '--help']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    loaded = set(out.splitlines()[-1].split())
    assert "rmtarget.cli.network" in loaded and not loaded & {"rmtarget.network", "numba", "scipy", "pandas"}
