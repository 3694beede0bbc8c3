"""The report on a network as a browser shows it, and the plots of a network's policies."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import rmtarget as rm
from rmtarget.cli.main import main

USES = [[1, 0, 1], [0, 1, 1]]
FARES = [100, 120, 130]
DEMAND = 12 * [[0.25, 0.2, 0.2]]
LINE = rm.Network(FARES, [3, 2], USES, DEMAND, ["West", "East", "Through"], ["A-B", "B-C"])
NAMES = ["<script>document.title='run'</script>", '$\\frac{$ & "Y" {{7*7}}', "商务" * 30]


@pytest.fixture
def report(tmp_path, show):
    def report(policy, width=1200, **options):
        rm.report(policy, tmp_path / "page.html", **options)
        return show(tmp_path / "page.html", width)

    return report


@pytest.fixture
def ax():
    return Figure().add_subplot()


def row(page, label):
    return page.get_by_role("row", name=label).first.locator("td").all_inner_texts()


def test_the_figures_are_those_of_the_library(report):
    policies = [rm.solve(LINE, rm.Target(440)), rm.solve(LINE), rm.first_come(LINE)]
    revenues = [rm.evaluate(policy) for policy in policies]
    page = report(policies[0])
    misses = [f"{revenue.miss_probability(440):.1%}" for revenue in revenues]
    assert row(page, "Chance of missing 440") == misses and len(set(misses)) == 3
    assert row(page, "Expected revenue") == [f"{revenue.mean:.0f}" for revenue in revenues]
    assert f"{misses[0]}, against {misses[1]}" in page.inner_text(".advice")

    prices = [f"{policy.bid_prices(12, [3, 2])[1]:.2f}" for policy in policies[:2]]
    assert row(page, "B-C") == [*prices, f"{revenues[0].seats_sold[1] / 2:.0%}", "2 of 2", "4.8"]
    now = "open" if policies[0].accepts(12, [3, 2], 0, "Through") else "closed"
    both = policies[0].bid_prices(12, [3, 2]).sum()
    assert row(page, "Through") == [now, "130", f"{both:.2f}", "2.4", "A-B + B-C"]

    said = page.inner_text("main")
    assert f"This policy earns {revenues[0].mean / revenues[2].mean - 1:.1%} more" in said
    assert f"is above {revenues[1].mean:.0f}." in said and "only a guide" in said
    assert page.get_by_role("img").count() == 3


@pytest.mark.parametrize(
    "build, header",
    [(rm.solve, ["", "This policy", "First come"]), (rm.first_come, ["", "This policy", "Risk-neutral"])],
)
def test_a_policy_is_not_compared_with_itself(report, build, header):
    page = report(build(LINE))
    assert page.locator("thead").first.locator("th").all_inner_texts() == header
    assert "missing" not in page.inner_text("main")


def test_a_rule_with_no_bid_prices(report):
    local = rm.rule(LINE, lambda periods, seats, revenue, product: product < 2, name="First come")
    page = report(local, target=400)
    assert len(row(page, "Chance of missing 400")) == 3
    assert row(page, "A-B")[0] == "open" and row(page, "Through") == ["closed", "130", "2.4", "A-B + B-C"]
    assert "gives no bid price" in page.inner_text("main")


@pytest.mark.parametrize(
    "start, words, charts",
    [
        (rm.State(6, [1, 0], 450), "already met", 3),
        (rm.State(6, [1, 0], 200), "cannot pass 300", 3),
        (rm.State(6, [0, 0], 400), "No product has the seats", 1),
        (rm.State(0, [1, 1], 200), "The sale is over", 1),
    ],
)
def test_mid_sale(report, start, words, charts):
    page = report(rm.solve(LINE, rm.Target(440), start=start))
    assert words in page.inner_text(".advice") and page.get_by_role("img").count() == charts
    assert row(page, "B-C")[0] == ("sold out" if start.periods_left else "departed")


@pytest.mark.slow
def test_overbooking(report):
    network = LINE.with_customers(rm.Customers(no_show=0.2, bump_cost=250))
    policy = rm.solve(network, start=rm.State(6, [0, -1], 520))
    page = report(policy)
    assert row(page, "Chance of bumping")[0] == f"{rm.evaluate(policy).bump_probability:.1%}"
    assert row(page, "B-C")[2] == "-1 of 2" and "a bump costs 250" in page.inner_text(".subtitle")


def test_names_stay_text_and_fit_a_phone(report):
    network = rm.Network(np.multiply(FARES, 10_000), [3, 2], USES, DEMAND, NAMES, NAMES[:2])
    page = report(rm.solve(network), width=360, title="</title><h2>Ω")
    assert page.title() == "</title><h2>Ω" and page.locator("script, img").count() == 0
    assert page.locator(".products tbody th").all_inner_texts() == NAMES
    assert "$\\frac{$ &" in page.get_by_role("img").last.text_content()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.slow
def test_long_tables_are_folded_and_whole(report):
    count = 80
    capacities = 1 + np.arange(count) % 2
    demand = np.full((100, 2 * count), 0.9 / (2 * count))
    network = rm.Network([200] * count + [20] * count, capacities, np.tile(np.eye(count), 2), demand)
    policy = rm.solve(network)
    page = report(policy)
    shown = page.locator(".resources table").first.locator("tbody th").all_inner_texts()
    assert len(shown) == 12 and all(int(name) % 2 for name in shown)  # those with one seat
    assert page.locator(".resources details tbody tr").count() == count
    statuses = page.locator(".products details td:nth-child(2)").all_text_contents()
    accepted = policy.accepts(100, capacities, 0, np.arange(2 * count))
    assert statuses == np.where(accepted, "open", "closed").tolist() and not accepted.all()


def test_the_command_repeats_its_notices(tmp_path, monkeypatch, show):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "weekend.csv").write_text("resources,fare,days 9-0,remark\nFri,100,3,x\nFri + Sat,160,2,y\n")
    line = "solve weekend.csv --capacity 2 --target 200 --days-left 4 --seats-left Fri=1 --report page.html"
    assert main(line.split()) == 0
    page = show(tmp_path / "page.html")
    assert page.title() == "weekend" and "Now: 4 days before departure" in page.inner_text(".subtitle")
    assert "'remark'" in page.inner_text("ul") and "does not name 'Sat'" in page.inner_text("ul")


def test_the_plot_of_distributions(ax):
    policy = rm.solve(LINE, rm.Target(440))
    rm.plots.distribution([policy, rm.first_come(LINE)], runs=200, ax=ax)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels[0] == f"Target 440: misses {policy.value:.1%}" and labels[-1] == "Target of 440"


def test_the_plot_of_a_frontier(ax):
    first_come = rm.first_come(LINE)
    rm.plots.frontier(rm.frontier(LINE, 440, points=3), [first_come], ax=ax)
    line, mark = ax.get_lines()
    assert line.get_ydata()[-1] == pytest.approx(rm.solve(LINE).value)
    assert mark.get_ydata()[0] == pytest.approx(first_come.value)


def test_the_plot_of_sensitivity(ax):
    policy = rm.solve(LINE, rm.Target(440))
    misses = rm.plots.sensitivity(policy, 440, ax=ax).get_lines()[0].get_ydata()
    assert misses[3] == pytest.approx(policy.value) and (np.diff(misses) < 0).all()


@pytest.mark.parametrize("name", ["policy", "policy_slices", "open_classes", "miss_curve"])
def test_the_other_plots_refuse_a_network(name):
    with pytest.raises(rm.InputError, match="for one resource; for a network"):
        getattr(rm.plots, name)(LINE if name == "miss_curve" else rm.solve(LINE))


def test_one_plot_holds_one_kind_of_sale():
    with pytest.raises(rm.InputError, match="a Network and of a Problem"):
        rm.plots.distribution([rm.solve(LINE), rm.solve(rm.examples.figure_1())])
