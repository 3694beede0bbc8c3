"""A figure that stands beside another says what it covers."""

import pandas as pd
import pytest

import rmtarget as rm
from rmtarget.views.customers import behaviour


@pytest.mark.parametrize(("demand_cv", "said"), [(0.3, True), (None, False)])
def test_a_note_on_the_solvers_figure_says_what_it_leaves_out(demand_cv, said):
    table = pd.DataFrame({"fare": [150, 80], "days 20-0": [4, 10], "cancel_rate": [0.08, 0]})
    policy = rm.solve(rm.read(table, 10, demand_cv=demand_cv), rm.Target(760))
    [note] = [text for text in policy.notices if "attains" in text]
    assert f"attains {policy.value:.2%}" in note
    assert ("leave out the forecast's uncertainty" in note) == said


def rooms(cancel_rate):
    return rm.read(pd.DataFrame({"fare": [150, 100], "days 25-0": 5, "cancel_rate": cancel_rate}), 30)


@pytest.mark.parametrize("days_left", [26, 10, 0])
def test_the_bookings_on_hand_have_their_own_share_of_cancellations(days_left):
    problem = rooms(0.00345)
    start = rm.State(problem.periods_left(days_left), 10, 2000)
    share = 1 - (1 - 0.00345) ** days_left
    assert f"(4% of all requests, and {share:.1%} of the bookings on hand)" in behaviour(problem, start)


def test_that_share_follows_who_holds_the_seats_and_absent_if_nothing_is_sold():
    problem = rooms([0.00345, 0])
    start = rm.State(problem.periods, 10, 2500, [(10, 150), (10, 100)])
    assert "4.3% of the bookings on hand" in behaviour(problem, start)  # half of 8.6%
    assert "(2% in all)" in behaviour(problem, problem.state())
