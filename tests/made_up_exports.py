"""Made-up booking exports with a known truth, and the totals to compare."""

import ast

import numpy as np
import pandas as pd
import pytest

import rmtarget as rm
from rmtarget.basics.notices import collect_notices

HOTEL = {"booked": "Booked on", "start": "Check-in", "end": "Check-out", "rooms": "Rooms", "rate": "ADR"}
COACH = {"booked": "Order date", "start": "Travel date", "rooms": "Quantity", "rate": "Unit price"}


def stays(rows=60, seed=0):
    """A hotel's bookings under neutral names. Each test writes them as some system would."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2025-03-01") + pd.to_timedelta(rng.integers(0, 45, rows), unit="D")
    nights, rooms, lead = rng.integers(1, 5, rows), rng.choice([1, 1, 1, 2], rows), rng.integers(1, 60, rows)
    rate = rng.choice([79.5, 95, 120, 1160], rows)
    return pd.DataFrame(
        {
            "code": [f"HM{7000 + row}" for row in range(rows)],
            "booked": start - pd.to_timedelta(lead, unit="D"),
            "start": start,
            "end": start + pd.to_timedelta(nights, unit="D"),
            "lead": lead,
            "nights": nights,
            "rooms": rooms,
            "rate": rate,
            "total": rate * nights * rooms,
            "guest": [f"Zq{row}x Secret" for row in range(rows)],
        }
    )


def tickets(rows=60, seed=0):
    """The same for a weekly service, whose `rooms` are tickets."""
    table = stays(rows, seed)
    start = table["start"] - pd.to_timedelta(table["start"].dt.day_of_week, unit="D")
    booked = start - pd.to_timedelta(table["lead"], unit="D")
    return table.assign(start=start, booked=booked, nights=1, total=table["rate"] * table["rooms"])


def truth(table):
    """A tuple for each seat and night, by a plain loop."""
    return sorted(
        (row.start + pd.Timedelta(days=night), row.lead + night, round(row.rate, 6))
        for row in table.itertuples()
        for night in range(row.nights)
        for _ in range(row.rooms)
    )


def stayed(bookings):
    return bookings[bookings["cancelled_days_before"].isna() & ~bookings["no_show"]]


def seats_of(bookings):
    """What `truth` gives, from a result of `read_bookings`."""
    rows = stayed(bookings).itertuples()
    return sorted(
        (row.departure, row.days_before, round(row.fare, 6)) for row in rows for _ in range(row.seats)
    )


def totals(bookings):
    kept = stayed(bookings)
    return kept["seats"].sum(), round(kept["seats"] @ kept["fare"], 2)


def headed(table, **headers):
    """Some columns of `table`, under other headers."""
    return table[list(headers)].rename(columns=headers)


def read(table, **settings):
    """The bookings, and all notices as one text."""
    with collect_notices() as notices:
        return rm.read_bookings(table, **settings), "\n".join(notices)


def refusal(table, **settings):
    with pytest.raises(rm.InputError) as caught:
        rm.read_bookings(table, **settings)
    return str(caught.value)


def check(table, bookings, **settings):
    found, notices = read(table, **settings)
    assert seats_of(found) == truth(bookings)
    return notices


def as_proposed(table, **settings):
    """The bookings and the refusal's text, or "". The last line of that one refusal must read the table."""
    try:
        return read(table, **settings)[0], ""
    except rm.InputError as error:
        text = str(error)
    call = ast.parse(text.splitlines()[-1].strip(), mode="eval").body
    return read(table, **{each.arg: ast.literal_eval(each.value) for each in call.keywords})[0], text


def settled(table, bookings, **settings):
    """Check that a table is read rightly, at once or as proposed. The result is the refusal's text, or ""."""
    found, text = as_proposed(table, **settings)
    assert seats_of(found) == truth(bookings)
    return text
