"""Small networks for the tests, each as a `Sale` of plain numbers, and the library's `Network` for one."""

import numpy as np
from network_oracles import Sale, Window

import rmtarget as rm
from rmtarget.model.forecast import make_forecast

TWO_LEGS = [[1, 1, 0, 0, 1, 1], [0, 0, 1, 1, 1, 1]]  # each alone and both together, at a low and a high fare
FARES = [60, 150, 80, 190, 110, 280]
CUSTOMERS = {
    "parties": {"party_sizes": [0.6, 0.3, 0.1]},
    "cancellations": {"cancel_rate": 0.05},
    "no-shows and bumps": {"no_show": 0.25, "no_show_refund": 0.5, "bump_cost": 400},
    "everything": {
        "party_sizes": [[0.5, 0.5], [1], [0.7, 0, 0.3], [1], [0.8, 0.2], [1]],
        "cancel_rate": [0.04, 0.02, 0.05, 0, 0.03, 0.06],
        "refund": [0.5, 1, 0.5, 1, 0, 0.8],
        "no_show": [0.1, 0.2, 0.1, 0.05, 0.15, 0.1],
        "no_show_refund": 0.3,
        "bump_cost": 400,
        "max_overbooking": 3,
    },
}


def network_of(sale):
    more = {"customers": rm.Customers(**sale.customers), "departures": sale.departures}
    if sale.windows is None:
        return rm.Network(sale.fares, sale.capacities, sale.uses, sale.table, **more)
    products, first, last, demand, sd, loadings = zip(*sale.windows, strict=True)
    forecast = make_forecast(
        products,
        first,
        last,
        demand,
        sd=np.array(sd, float),
        loadings=np.array(loadings)[:, None] if any(loadings) else None,
        demand_cv=sale.demand_cv,
    )
    return rm.Network.from_forecast(sale.fares, sale.capacities, sale.uses, forecast, **more)


def random_table(seed, periods, products, busy=0.8):
    """Chances that change in every period, in which a request comes with the chance `busy`."""
    return busy * np.random.default_rng(seed).dirichlet(np.ones(products), periods)


def by_periods(capacities=(4, 3), periods=20, **more):
    """Two legs, on which the low fares book early."""
    early = np.linspace(1, 0, periods)[:, None]
    table = early * [0.25, 0.02, 0.2, 0.02, 0.2, 0.01] + (1 - early) * [0.05, 0.15, 0.05, 0.1, 0.05, 0.1]
    return Sale(FARES, list(capacities), TWO_LEGS, table, **more)


def by_days(capacities=(8, 6), spread=0, loading=0, **more):
    """The same over ten days. Each row's rate has the coefficient of variation `spread`."""
    rows = [
        (0, 9, 4, 4),
        (0, 3, 0, 1),
        (1, 4, 0, 2.5),
        (2, 9, 3, 3),
        (3, 5, 2, 2),
        (4, 8, 3, 3),
        (5, 3, 2, 1.5),
    ]
    windows = [
        Window(*row, sd=np.sqrt(row[3] + (spread * row[3]) ** 2) if spread else None, loading=loading)
        for row in rows
    ]
    return Sale(FARES, list(capacities), TWO_LEGS, windows=windows, **more)
