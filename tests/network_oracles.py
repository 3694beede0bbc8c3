"""Slow, obvious answers for networks. Nothing here uses the library, beyond asking a policy what it accepts.

A `Sale` is a network in plain numbers. Its demand is a `table` with a row per period, in selling order, or
else `windows` of days. In a period every booking held may first cancel, and then at most one request comes.
Day d runs from d + 1 down to d days left. Settings of customers are named as in `Customers`.
"""

from collections import defaultdict, namedtuple
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import stats
from scipy.optimize import linprog

Window = namedtuple(
    "Window", ["product", "from_day", "to_day", "demand", "sd", "loading"], defaults=[None, 0]
)
Window.__doc__ = (
    "Poisson requests at an even rate. With an `sd`, that has a gamma factor on one shared driver."
)
Outcomes = namedtuple("Outcomes", ["revenue", "sold", "bumped"])
Outcomes.__doc__ = "For each run: final revenue, seats held by resource (no-shows too), and seats bumped."

DEFAULTS = {"cancel_rate": 0, "refund": 1, "no_show": 0, "no_show_refund": 0}


@dataclass(frozen=True, eq=False)
class Sale:
    fares: list
    capacities: list
    uses: list
    table: list | None = None
    windows: list | None = None
    demand_cv: float = 0
    customers: dict = field(default_factory=dict)
    departures: list | None = None

    @property
    def length(self):
        """In periods or days."""
        if self.windows is None:
            return len(self.table)
        return 1 + max(window.from_day for window in self.windows)

    def setting(self, name):
        """By product."""
        return np.broadcast_to(self.customers.get(name, DEFAULTS[name]), len(self.fares))

    def parties(self, product):
        """The chances of a party of 1, 2, 3, …"""
        sizes = self.customers.get("party_sizes", [1])
        return sizes[product] if np.ndim(sizes[0]) else sizes

    def departure(self, product):
        """The time left when the first of its resources departs."""
        times = self.departures or [0] * len(self.capacities)
        return max(time for time, row in zip(times, self.uses, strict=True) if row[product])


def exactly(money):
    """As a fraction, so that 0.1 + 0.2 reaches a target of 0.3."""
    return Fraction(str(round(float(money), 6)))


def sales_in(sale, periods_left, seats):
    """Each request of a period that fits: its chance, product, party, payment, and the seats after it."""
    for product, chance in enumerate(sale.table[len(sale.table) - periods_left]):
        for size, share in enumerate(sale.parties(product), start=1):
            after = tuple(left - size * row[product] for left, row in zip(seats, sale.uses, strict=True))
            if chance * share > 0 and min(after) >= 0:
                yield chance * share, product, size, size * exactly(sale.fares[product]), after


def brute_force(sale, target=0, weight=0):
    """The greatest ``weight * E[revenue to come] - P(miss)``, by state. Bookings are final."""

    @cache
    def value(periods_left, seats, short):
        if periods_left == 0:
            return -1.0 if short > 0 else 0.0
        refuse = value(periods_left - 1, seats, short)
        total = refuse
        for chance, _, _, paid, after in sales_in(sale, periods_left, seats):
            accept = weight * float(paid) + value(periods_left - 1, after, max(short - paid, 0))
            total += chance * max(accept - refuse, 0)
        return total

    def from_state(periods_left=sale.length, seats=sale.capacities, revenue=0):
        return value(periods_left, tuple(seats), max(exactly(target) - exactly(revenue), 0))

    return from_state


def best_mean(sale, periods_left=None, seats=None, revenue=0):
    """Of total revenue, by default from the opening."""
    periods_left = sale.length if periods_left is None else periods_left
    return revenue + brute_force(sale, weight=1)(periods_left, sale.capacities if seats is None else seats)


def least_miss(sale, target, *state):
    return -brute_force(sale, target)(*state)


def final_states(sale, policy, periods_left=None, seats=None, revenue=0):
    """The chance of each pair of seats left and revenue at the end, by following every path of a policy."""
    states = {(tuple(sale.capacities if seats is None else seats), exactly(revenue)): 1.0}
    for left in range(sale.length if periods_left is None else periods_left, 0, -1):
        moves = [(state, *move) for state in states for move in sales_in(sale, left, state[0])]
        if not moves:
            continue
        accepted = policy.accepts(
            left,
            [state[0] for state, *_ in moves],
            [float(state[1]) for state, *_ in moves],
            [move[2] for move in moves],
            [move[3] for move in moves],
        )
        following = defaultdict(float, states)
        for (state, chance, _, _, paid, after), sold in zip(moves, accepted, strict=True):
            if sold:
                following[state] -= states[state] * chance
                following[after, state[1] + paid] += states[state] * chance
        states = following
    return states


def miss_and_mean(sale, policy, target, *state):
    """What a policy attains, exactly."""
    ends = final_states(sale, policy, *state).items()
    miss = sum(chance for (_, revenue), chance in ends if revenue < exactly(target))
    return miss, sum(chance * float(revenue) for (_, revenue), chance in ends)


def demand_by_time(sale, time_left):
    """The requests to come, as (product, expected number, time left), by period or by tenth of a day."""
    if sale.windows is None:
        rows = enumerate(sale.table[::-1][:time_left])
        return [(product, chance, time) for time, row in rows for product, chance in enumerate(row)]
    return [
        (product, demand / (first - last + 1) / 10, time)
        for product, first, last, demand, *_ in sale.windows
        for time in np.arange(last + 0.05, min(first + 1, time_left), 0.1)
    ]


def linear_bound(sale, time_left=None, seats=None, revenue=0):
    """The deterministic linear programme, with a variable for each product and time of booking.

    Seats on hand are taken to show, so where bookings can be lost this is a bound only from the opening.
    """
    gains, shown, most = [], [], []
    for product, demand, time in demand_by_time(sale, sale.length if time_left is None else time_left):
        held = (1 - sale.setting("cancel_rate")[product]) ** max(time - sale.departure(product), 0)
        absent = held * sale.setting("no_show")[product]
        refunded = (1 - held) * sale.setting("refund")[product]
        refunded += absent * sale.setting("no_show_refund")[product]
        gains.append(sale.fares[product] * (1 - refunded))
        shown.append([row[product] * (held - absent) for row in sale.uses])
        most.append(demand * sum(size * share for size, share in enumerate(sale.parties(product), start=1)))

    resources = len(sale.capacities)
    bump_cost = sale.customers.get("bump_cost")
    most_bumped = 0 if bump_cost is None else sale.customers.get("max_overbooking")
    result = linprog(
        np.r_[-np.array(gains), [bump_cost or 0] * resources],
        np.hstack([np.transpose(shown), -np.eye(resources)]),
        sale.capacities if seats is None else seats,
        bounds=[(0, limit) for limit in most + [most_bumped] * resources],
    )
    return revenue - result.fun


def requests_by_periods(sale, generator, runs, periods_left):
    """By run and period: the time left after the request, and its product, which is -1 if there is none."""
    table = np.array(sale.table)[len(sale.table) - periods_left :]
    products = (generator.random((runs, periods_left, 1)) >= table.cumsum(axis=1)).sum(axis=2)
    products[products == len(sale.fares)] = -1
    return np.tile(np.arange(periods_left - 1, -1, -1.0), (runs, 1)), products


def requests_by_days(sale, generator, runs, days_left):
    """The same, for Poisson processes. They are drawn whole, and what is past is dropped."""
    common = np.ones(runs)
    if sale.demand_cv:
        common = generator.gamma(sale.demand_cv**-2, sale.demand_cv**2, runs)
    driver = generator.normal(size=runs)
    times, products = [], []
    for product, first, last, demand, sd, loading in sale.windows:
        rate = demand * common
        if sd:
            variance = (sd**2 - demand) / demand**2
            score = loading * driver + np.sqrt(1 - loading**2) * generator.normal(size=runs)
            rate = rate * stats.gamma.ppf(stats.norm.cdf(score), 1 / variance, scale=variance)
        counts = generator.poisson(rate)
        when = generator.uniform(last, first + 1, (runs, counts.max()))
        times.append(when)
        comes = (np.arange(counts.max()) < counts[:, None]) & (when < days_left)
        products.append(np.where(comes, product, -1))
    return np.hstack(times), np.hstack(products)


def requests(sale, generator, runs, time_left):
    """Times and products in order of arrival. A run with fewer than the most ends in products of -1."""
    draw = requests_by_periods if sale.windows is None else requests_by_days
    times, products = draw(sale, generator, runs, time_left)
    order = np.argsort(np.where(products < 0, np.inf, -times), axis=1)[:, : (products >= 0).sum(axis=1).max()]
    return np.take_along_axis(times, order, 1), np.take_along_axis(products, order, 1)


def cancellation_times(sale, generator, booked, products):
    """The time left at which each booking would cancel, or -inf if its first resource departs sooner."""
    stays = 1 - sale.setting("cancel_rate")[products]
    with np.errstate(divide="ignore"):
        lifetimes = abs(np.log(generator.random(booked.shape)) / np.log(stays))
    if sale.windows is None:
        lifetimes = np.ceil(lifetimes)
    departures = np.array([sale.departure(product) for product in range(len(sale.fares))])[products]
    return np.where(booked - lifetimes >= departures, booked - lifetimes, -np.inf)


def play(sale, policy, runs, seed, time_left=None, on_hand=()):
    """Simulate a policy. The sale may start later, with bookings `on_hand`, each (product, seats, fare)."""
    generator = np.random.default_rng(seed)
    time_left = sale.length if time_left is None else time_left
    times, products = requests(sale, generator, runs, time_left)
    sizes = np.ones_like(products)
    for product in range(len(sale.fares)):
        chances = sale.parties(product)
        sizes[products == product] += generator.choice(len(chances), (products == product).sum(), p=chances)
    paid = sizes * np.array(sale.fares, float)[products]

    # A column for each booking: those on hand, and then each request.
    old = np.tile(np.reshape(on_hand, (-1, 3)).T[:, None], (1, runs, 1))
    times = np.hstack([np.full(old[0].shape, time_left), times])
    products = np.hstack([old[0].astype(int), products])
    sizes = np.hstack([old[1].astype(int), sizes])
    paid = np.hstack([old[1] * old[2], paid])
    taken = np.transpose(sale.uses)[products] * sizes[..., None]
    cancels_at = cancellation_times(sale, generator, times, products)
    held = np.zeros(products.shape, bool)
    held[:, : len(on_hand)] = True
    seats = sale.capacities - (taken * held[..., None]).sum(axis=1)
    revenue = (paid * held).sum(axis=1)

    def cancel_until(now):
        run, booking = np.nonzero(held & (cancels_at >= now))
        held[run, booking] = False
        np.add.at(seats, run, taken[run, booking])
        np.add.at(revenue, run, -paid[run, booking] * sale.setting("refund")[products[run, booking]])

    for column in range(len(on_hand), products.shape[1]):
        asking = products[:, column] >= 0
        cancel_until(np.where(asking, times[:, column], np.inf)[:, None])
        now = times[asking, column]
        periods = now.astype(int) + 1 if sale.windows is None else policy.problem.periods_left(now)
        earned = revenue[asking].round(6).clip(0)
        held[asking, column] = policy.accepts(
            periods, seats[asking], earned, products[asking, column], sizes[asking, column]
        )
        seats -= taken[:, column] * held[:, [column]]
        revenue += paid[:, column] * held[:, column]
    cancel_until(0)

    departed = np.array([sale.departure(product) for product in range(len(sale.fares))])[products] > times
    absent = held & ~departed & (generator.random(held.shape) < sale.setting("no_show")[products])
    revenue -= (absent * paid * sale.setting("no_show_refund")[products]).sum(axis=1)
    bumped = np.maximum(-seats - (taken * absent[..., None]).sum(axis=1), 0).sum(axis=1)
    revenue -= bumped * (sale.customers.get("bump_cost") or 0)
    return Outcomes(revenue.round(6), sale.capacities - seats, bumped)
