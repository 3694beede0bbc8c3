"""A column that changes the totals is settled from its values or asked about, under whatever header.
A harmless one is neither."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_exports import (
    COACH,
    HOTEL,
    as_proposed,
    check,
    headed,
    read,
    refusal,
    settled,
    stays,
    tickets,
    totals,
)

import rmtarget as rm
from rmtarget.exports import vocabulary

SAMPLES = Path(__file__).with_name("export_samples")
DAY = pd.Timedelta("1D")


def usual(table):
    """The same bookings at prices that are as alike as one seller's usually are."""
    rate = table["rate"].replace(1160, 140)
    return table.assign(rate=rate, total=rate * table["rooms"] * table["nights"])


STAYS, TICKETS = usual(stays()), usual(tickets())
SINGLES = STAYS.assign(rooms=1, total=STAYS["rate"] * STAYS["nights"])


@pytest.mark.parametrize(
    ("name", "settings", "right"),
    [
        ("row_per_night.csv", {}, (10, 1100)),
        ("snapshot_count_unknown.csv", {}, (100, 10_340)),
        ("snapshot_count_unknown.csv", {"columns": {"fare": "OTB_ADR"}}, (100, 10_340)),
        ("rooms_listed_in_one_cell.csv", {}, (16, 1640)),
        ("tickets_with_add_ons.csv", {}, (6, 150)),
        ("cancelled_at_four_decimals.csv", {}, (2, 200)),
        ("cancelled_at_four_decimals.csv", {"columns": {"cancelled_on": "cancelled_on"}}, (2, 200)),
        ("curves_in_columns.csv", {"fill": {"fare": 100}}, (165, 16_500)),
    ],
)
def test_samples(name, settings, right):
    assert totals(read(SAMPLES / name, **settings)[0]) == right


def test_every_clue_is_found_by_its_words():
    for name, row in vocabulary.TABLE["clues"].items():
        words = [word for words in vocabulary.phrases(row, vocabulary.FIRM).values() for word in words]
        assert [word for word in words if not vocabulary.mentions(word, name)] == [], name


# A row for each night


def by_night(table, extra=0):
    rows = table.loc[table.index.repeat(table["nights"] + extra)]
    number = rows.groupby(level=0).cumcount()
    rows = rows.assign(
        number=number + 1, night=rows["start"] + number * DAY, night_lead=rows["lead"] + number
    )
    return rows.assign(revenue=rows["rate"] * rows["rooms"]).reset_index(drop=True)


@pytest.mark.parametrize(
    "line",
    [
        "booked=Booked start=Arrival end=Departure night=Rate_date rate=ADR",
        "booked=Booked start=Arrival nights=Nights night=Posting_date revenue=Revenue",
        "booked=Gebucht start=Anreise end=Abreise night=Belegungstag rate=Preis_pro_Nacht",
        "booked=Booked start=Arrival end=Departure nights=Nights night=Transaction_date rate=ADR",
        "lead=Lead_time start=Arrival end=Departure night=Yö rate=ADR",
        "night_lead=Lead_time start=Arrival end=Departure night=Yö rate=ADR",
        "lead=Lead_time start=Arrival end=Departure night=Stay_date rate=ADR",
        "booked=Booked start=Arrival night=Date rate=ADR",
        "booked=Booked start=Tulo end=Check-out nights=Nights night=Stay_date rate=ADR",
        "code=Booking_ID booked=Booked end=Check-out night=Stay_date rate=ADR",
        "code=Booking_ID booked=Booked end=Check-out nights=Nights night=Stay_date rate=ADR",
        "code=Booking_ID lead=Lead_time nights=LOS night=Stay_date rate=ADR",
        "code=Booking_ID booked=Booked nights=LOS night=Date rate=ADR",
        "booked=Booked start=Arrival end=Departure number=Night_no rate=ADR",
        "code=Booking_ID booked=Booked start=Arrival nights=Nights rate=ADR",
        "booked=Booked start=Arrival end=Departure night=Stay_date total=Total",
        "code=Booking_ID booked=Booked start=Arrival end=Departure night=Yö total=Booking_total",
    ],
)
@pytest.mark.parametrize("rows", [20, 600])
def test_a_row_for_each_night_is_settled(line, rows):
    bookings = usual(stays(rows))
    headers = {name: header.replace("_", " ") for name, header in (pair.split("=") for pair in line.split())}
    table = headed(by_night(bookings).sample(frac=1, random_state=0), rooms="Rooms", **headers)
    check(table, bookings)
    assert read(table)[0].attrs["nightly"]


@pytest.mark.parametrize(
    "line",
    [
        "booked=Booked end=Check-out night=Stay_date rate=ADR",
        "booked=Booked nights=LOS night=Stay_date rate=ADR",
        "booked=Varattu start=Tulo end=Lähtö night=Yö rate=ADR",
        "booked=Varattu end=Lähtö night=Yö rate=ADR",
        "booked=booked_on end=check_out night=departure rate=fare",
    ],
)
def test_a_row_for_each_night_is_proposed(line):
    headers = dict(pair.split("=") for pair in line.split())
    assert settled(headed(by_night(STAYS), rooms="Rooms", **headers), STAYS)


def test_nights_in_a_period_and_under_the_users_own_columns():
    rows = by_night(STAYS)
    rows = rows[rows["night"].between("2025-03-10", "2025-03-15")]
    table = headed(rows, night="Yö", **HOTEL)
    for columns in (
        {},
        {"departure": "Yö"},
        {"night": "Yö"},
        {"departure": "Check-in", "check_out": "Check-out"},
    ):
        assert totals(read(table, columns=columns)[0]) == (rows["rooms"].sum(), rows["revenue"].sum())
    assert totals(read(table, columns={"night": None})[0])[0] == rows["rooms"] @ rows["nights"]


@pytest.mark.parametrize("header", ["Stay date", "Yö"])
def test_the_day_of_check_out_is_no_night(header):
    assert "as the day of check-out" in check(headed(by_night(STAYS, 1), night=header, **HOTEL), STAYS)


def test_each_row_may_say_that_it_is_one_night():
    check(headed(by_night(STAYS), night="Stay date", **HOTEL), STAYS, fill={"nights": 1})


def test_a_stay_that_ends_on_its_last_night_keeps_it():
    rows = by_night(STAYS)
    check(headed(rows.assign(end=rows["end"] - DAY), night="Yö", **HOTEL | {"end": "End"}), STAYS)


# Counts


@pytest.mark.parametrize("header", ["Kpl", "Huoneita", "No.", "Vehicles"])
def test_a_count_between_two_prices_is_settled(header):
    check(headed(STAYS, total="Total", **HOTEL | {"rooms": header}), STAYS)
    groups = usual(TICKETS.assign(rooms=TICKETS["lead"]))
    check(headed(groups, total="Total", **COACH | {"rooms": header}), groups)


def test_nights_and_room_nights_under_unknown_headers():
    table = headed(STAYS, booked="Booked", start="Check-in", rooms="Rooms", nights="Öitä", rate="ADR")
    assert "'Öitä' may count the nights" in settled(table, STAYS)
    check(table.assign(Total=STAYS["total"]), STAYS)
    assert settled(table.rename(columns={"Rooms": "Huoneita"}), STAYS)
    table = headed(STAYS, **HOTEL).drop(columns="Rooms").assign(Huoneyöt=STAYS["rooms"] * STAYS["nights"])
    check(table.assign(Total=STAYS["total"]), STAYS)
    check(table.drop(columns="ADR").assign(Total=STAYS["total"]), STAYS)


def test_a_factor_between_amounts_that_are_no_prices_is_no_count():
    table = headed(SINGLES, booked="Booked", start="Check-in", end="Check-out", total="Total")
    tier = 1 + SINGLES.index % 3
    check(table.assign(Välitys=SINGLES["total"] / 10, Kerroin=10), SINGLES)
    check(table.assign(Tier=tier, Points=SINGLES["total"] * tier), SINGLES)


@pytest.mark.parametrize("header", ["Liput", "Jumlah", "Number of berths", "Net sold", "No. spots", "数量"])
@pytest.mark.parametrize("price", [{"rate": "Unit price"}, {"total": "Total"}, {"total": "Hinta"}])
def test_a_likely_count_is_asked_about_once(header, price):
    table = headed(TICKETS, booked="Order date", start="Travel date", rooms=header, **price)
    assert header in settled(table, TICKETS)
    check(
        table,
        TICKETS.assign(rooms=1, rate=table.iloc[:, -1]),
        columns={"seats": "", "fare": table.columns[-1]},
    )


def test_groups_show_in_their_totals():
    groups = usual(TICKETS.assign(rooms=TICKETS["lead"] + 3))
    assert settled(headed(groups, booked="Booked", start="Show date", rooms="Koko", total="Total"), groups)


def test_kinds_of_passenger_are_added():
    table = headed(TICKETS, booked="Booked", start="Sailing", rate="Fare")
    assert settled(table.assign(ADT=1, CHD=TICKETS["rooms"] - 1), TICKETS)


def curves(count, **more):
    table = pd.DataFrame(
        {"Stay date": np.repeat(["2025-03-14", "2025-03-15"], 4), "lead": [30, 14, 7, 0] * 2}
    )
    table["As of"] = pd.to_datetime(table["Stay date"]) - table["lead"] * DAY
    return table.assign(**more, **{count: [24, 31, 29, 42, 20, 45, 50, 58]}, Rate=100)


@pytest.mark.parametrize("header", ["Gross_OTB", "Rooms occupied", "Varaukset", "Occ Rms", "Booked"])
@pytest.mark.parametrize("timing", ["lead", "As of"])
def test_the_count_of_snapshots(header, timing):
    table = curves(header, Capacity=80, Forecast=[60, 62, 64, 66] * 2, Weekday=[5] * 4 + [6] * 4)
    assert totals(as_proposed(table.drop(columns=timing))[0]) == (100, 10_000)


def test_two_counts_of_snapshots_are_a_question():
    table = curves("Vahvistetut", Kaikki=[30, 40, 44, 50, 25, 50, 60, 70]).drop(columns="lead")
    assert "'Vahvistetut', 'Kaikki'" in refusal(table)
    assert totals(read(table, columns={"cumulative": "Kaikki"})[0]) == (120, 12_000)


def test_sums_for_each_day():
    table = pd.DataFrame({"Date": np.repeat(["2025-03-14", "2025-03-15"], 4), "Days out": [3, 2, 1, 0] * 2})
    table = table.assign(Myyty=[12, 0, 30, 7, 9, 21, 4, 17], Fare=10)
    assert totals(as_proposed(table)[0]) == (100, 1000)
    finals = pd.DataFrame({"Date": pd.date_range("2025-03-14", periods=3), "Myyty": [30, 45, 25], "ADR": 10})
    assert totals(as_proposed(finals, fill={"days_before": 0})[0]) == (100, 1000)


def listing(table, separator, item):
    return [separator.join(item(row + n) for n in range(count)) for row, count in enumerate(table["rooms"])]


@pytest.mark.parametrize(
    "header", ["Room number", "Rooms", "Zimmer", "Room numbers", "Assigned room", "Huone"]
)
@pytest.mark.parametrize("separator", [", ", ",", ";", " / ", "+", " ", "\n"])
def test_rooms_listed_in_one_cell(header, separator):
    cells = listing(STAYS, separator, lambda n: str(101 + n % 9))
    table = headed(STAYS, booked="Booked", start="Check-in", end="Check-out").assign(**{header: cells})
    settled(table.assign(Total=STAYS["total"]), STAYS)
    assert header in settled(table.assign(ADR=STAYS["rate"]), STAYS)
    check(table.assign(ADR=STAYS["rate"]), SINGLES, columns={"seats": None})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Seats", listing(TICKETS, ", ", lambda n: f"{n % 30 + 1}{'ABC'[n % 3]}")),
        ("Seat", listing(TICKETS, "; ", lambda n: f"Row {n % 9 + 1} Seat {n + 1}")),
        ("Ticket type", listing(TICKETS, ", ", lambda n: ["Adult", "Child"][n % 2])),
        ("Items", [f"{count} x Standard" for count in TICKETS["rooms"]]),
        ("Passengers", listing(TICKETS, "; ", lambda n: f"Ann {'ABCDEFG'[n % 7]}son")),
    ],
)
def test_seats_listed_in_one_cell(header, cells):
    table = headed(TICKETS, booked="Order date", start="Event date", total="Total")
    settled(table.assign(**{header: cells}), TICKETS)


def test_rooms_with_a_type_but_no_number_yet():
    numbers = pd.Series(listing(STAYS, ", ", lambda n: str(101 + n % 9))).where(STAYS.index % 2 == 0)
    table = headed(STAYS, booked="Booked", start="Check-in", end="Check-out", total="Total")
    check(table.assign(**{"Room": numbers, "Room type": listing(STAYS, ", ", lambda n: "Double")}), STAYS)


# Days of cancelling

CANCELLED = STAYS.index % 4 == 1
WHEN = (STAYS["start"] - STAYS["lead"] // 2 * DAY).where(CANCELLED)


@pytest.mark.parametrize("time", [" 09:30:00.0000", " 09:30:00.1970", " 09:30:00 -0000", "T19:00:00.9999Z"])
@pytest.mark.parametrize("day", ["%Y-%m-%d", "%d.%m.%Y"])
def test_no_time_makes_a_date_a_placeholder(day, time):
    table = headed(STAYS, **HOTEL).assign(**{"Cancelled on": WHEN.dt.strftime(day + time)})
    assert "cancelled with no date" not in check(table, STAYS[~CANCELLED])


@pytest.mark.parametrize(
    "never",
    [
        *[
            "1970-01-01T00:00:00Z",
            "1969-12-31 19:00",
            "0001-01-01 00:00:00.0000000",
            "99991231",
            "4712-12-31",
        ],
        *["1/1/1900 12:00:00 AM", "01-Jan-1900", "Jan 1 1900 12:00AM", "Thu, 01 Jan 1970 00:00:00 -0000"],
    ],
)
def test_placeholders_in_any_spelling(never):
    check(headed(STAYS, **HOTEL).assign(Storno=WHEN.dt.strftime("%F").fillna(never)), STAYS[~CANCELLED])


@pytest.mark.parametrize("header", ["Peruttu", "Voided at", "cxl_ts_gmt", "Дата отмены"])
def test_a_day_of_cancelling_under_an_unknown_header(header):
    table = headed(STAYS, **HOTEL).assign(**{header: WHEN})
    assert header in settled(table, STAYS[~CANCELLED])
    check(table, STAYS, columns={"cancelled_on": None})
    with_status = table.assign(Status=np.where(CANCELLED, "Cancelled", "OK"))
    assert f"cancelled_on is {header!r}" in check(with_status, STAYS[~CANCELLED])


def test_a_day_of_cancelling_among_unknown_dates():
    table = headed(STAYS, booked="Varattu", start="Tulo", end="Lähtö", rooms="Rooms", rate="ADR")
    assert settled(table.assign(Peruttu=WHEN), STAYS[~CANCELLED])


@pytest.mark.parametrize(
    "more",
    [
        {"Cancellation date": np.where(CANCELLED, "1741599000", "")},
        {"Cancelled on": WHEN.dt.strftime("%d %b")},
        {"Cancelled via portal?": np.where(CANCELLED, "yes", "no")},
        {"Voided at": WHEN, "Status": "Paid"},
        {"Peruttu": (WHEN - pd.Timestamp("1899-12-30")).dt.days},
        {"Cancellation confirmed on": WHEN},
    ],
)
def test_other_marks_of_cancelling(more):
    assert settled(headed(STAYS, **HOTEL).assign(**more), STAYS[~CANCELLED])


@pytest.mark.parametrize(
    ("more", "columns", "message"),
    [
        ({"X": np.where(CANCELLED, "yes", "")}, {"cancelled_on": "X"}, "'X' has no dates"),
        ({"X": 3}, {"days_before": "X", "booked_on": "Booked on"}, "disagree on the lead time"),
        ({"X": 3}, {"cumulative": "X", "seats": "Rooms"}, "'Rooms' cannot be used as seats"),
        ({"X": WHEN}, {"cumulative": "Rooms", "cancelled_on": "X"}, "'X' cannot be used as cancelled_on"),
    ],
)
def test_a_column_that_the_user_names_is_not_dropped(more, columns, message):
    assert message in refusal(headed(STAYS, **HOTEL).assign(**more), columns=columns)


# Rows that are no seats

SEATS = TICKETS.loc[TICKETS.index.repeat(TICKETS["rooms"])].assign(is_extra=False)
ORDERS = pd.concat([SEATS, TICKETS[::3].assign(rate=15, is_extra=True)]).sort_index(kind="stable")
ORDERS = ORDERS.assign(position=ORDERS.groupby("code").cumcount() + 1).reset_index(drop=True)


def either(extra, seat):
    return np.where(ORDERS["is_extra"], extra, seat)


LINES = pd.Series(5001 + ORDERS.index)
UNKNOWN_PRODUCTS = {"Product": either("Paita", "Lippu")}


@pytest.mark.parametrize(
    "more",
    [
        {"Position": ORDERS["position"], "Zusatzprodukt zu Position": either("1", "")},
        {
            "Line": LINES,
            "Parent line": LINES.groupby(ORDERS["code"]).transform("min").where(ORDERS["is_extra"]),
        },
        {"Rivi": ORDERS["position"], "Liittyy riviin": either("1", "")},
        {"Is add-on": either("yes", "no")},
        {"Admission": either(False, True)},
        {"Item type": either("Merchandise", "Ticket")},
        {"Type": either("Add-on", "Ticket")},
        {"Product": either("Parking pass", "Standard")},
        {"Artikel": either("Programmheft", "Vollpreis")},
        {"Line type": either("Product", "Ticket")},
        {"Type de ligne": either("Option", "Billet")},
        {"Product": either(np.where(ORDERS.index % 2, "Parking", "Hot dog"), "Standard")},
        {"Tuote": either("T-shirt XL", "Lippu")},
        {"Lisätuote": either(1, 0), **UNKNOWN_PRODUCTS},
        {"Seat": either("", "A" + LINES.astype(str)), **UNKNOWN_PRODUCTS},
    ],
    ids=lambda more: next(iter(more)),
)
@pytest.mark.parametrize("price", ["Price", "Total"])
def test_add_ons_are_no_seats(more, price):
    table = headed(ORDERS, code="Order", booked="Order date", start="Event date", rate=price)
    settled(
        table.assign(Attendee=LINES, **more), TICKETS, **{"price_per": "seat"} if price == "Price" else {}
    )


def test_the_user_may_count_them():
    table = headed(ORDERS, booked="Order date", start="Event date", rate="Unit price")
    table = table.assign(Product=either("Parking", "Standard"))
    assert "--where 'Product=*'" in settled(table, TICKETS)
    check(table, ORDERS.assign(rooms=1), where={"Product": "*"})


def test_the_charges_of_a_hotel_bill():
    charges = pd.concat([STAYS.assign(what="Room"), STAYS[::2].assign(what="Breakfast", total=24)])
    table = headed(charges, code="Folio", booked="Booked", start="Arrival", nights="Nights", rooms="Rooms")
    assert settled(table.assign(Description=charges["what"], Amount=charges["total"]), STAYS)


# Columns that change nothing


def harmless(table, seed):
    rng = np.random.default_rng(seed)
    rows = len(table)

    def some(values, share=0.3):
        return pd.Series(values, table.index).where(rng.random(rows) < share)

    on_sale = table["booked"] + rng.integers(0, table["lead"] + 1) * DAY
    in_stay = table["start"] + rng.integers(0, table["nights"]) * DAY
    small = ["Floor", "Etage", "Loyalty tier", "Rating", "Channel ID", "Version", "Gate", "Kundenkategorie"]
    return {
        **{header: rng.choice([1, 1, 1, 2, 3], rows) for header in small},
        **{header: rng.poisson(0.5, rows) for header in ("Special requests", "Bags", "Lemmikit")},
        "Zip code": rng.integers(10_000, 99_999, rows),
        "Provisio": (table["total"] / 10).round(),
        "Ikä": rng.integers(18, 80, rows),
        "Viikonpäivä": table["start"].dt.day_of_week + 1,
        "Juokseva": np.arange(rows) + 1,
        "Room number": rng.integers(101, 130, rows),
        "Room type": rng.choice(["Double, sea view", "Double", "Twin/Triple", "Suite"], rows),
        "Phone": [f"+49 170 {number}" for number in rng.integers(100, 999, rows)],
        "Address": [f"{number} High St, Leeds" for number in rng.integers(1, 99, rows)],
        "Children's ages": some(rng.choice(["4", "5, 7"], rows)),
        "Notes": some(rng.choice(["Late arrival, parking", "Breakfast", "Quiet room"], rows)),
        "Last modified": on_sale,
        "Modified on": some(on_sale),
        "Muokattu": on_sale,
        "Deposit received": some(on_sale),
        "Checked in at": some(table["start"]),
        "Free cancellation until": some(table["start"] - DAY),
        "Payment date": in_stay,
        "Meal plan": rng.choice(["Breakfast", "Room only", "Half board"], rows),
        "Extras": some(rng.choice(["Parking", "Breakfast"], rows)),
        "Parking": rng.choice(["yes", "no"], rows),
        "Cancellation insurance": rng.choice(["yes", "no"], rows),
        "Uutiskirje": rng.choice([0, 1], rows),
        "Payment method": rng.choice(["Card", "Gift card"], rows),
        "Linked booking": some(rng.permutation(table["code"]), 0.1),
    }


@pytest.mark.parametrize("rows", [12, 60, 3000])
@pytest.mark.parametrize("price", [{"rate": "Daily rate"}, {"total": "Total"}])
@pytest.mark.parametrize("seed", range(3))
def test_harmless_columns_raise_no_question(rows, price, seed):
    rooms = usual(stays(rows, seed).assign(rooms=1))
    guests = {
        "Adults": 1 + rooms.index % 3,
        "Children": rooms.index % 2,
        "Guests in room": 1 + rooms.index % 2,
    }
    table = headed(rooms, code="Booking ID", booked="Booked", start="Arrival", end="Departure", **price)
    check(table.assign(**harmless(rooms, seed), **guests), rooms)
    seats = usual(tickets(rows, seed).assign(rooms=1))
    more = {header: cells for header, cells in harmless(seats, seed).items() if "Room" not in header}
    check(headed(seats, booked="Order date", start="Travel date", **price).assign(**more), seats)


def test_cheap_tickets_that_never_come_alone_are_seats():
    table = headed(ORDERS, code="Order", booked="Order date", start="Event date", rate="Unit price")
    more = {"Product": either("Child", "Adult"), "Is child": either("yes", "no"), "Rivi": ORDERS["position"]}
    check(table.assign(**more), ORDERS.assign(rooms=1))
    check(table.assign(Product=either("Ticket + Drink", "Ticket")), ORDERS.assign(rooms=1))


# Stays whose length is only in their room nights, or in the numbers of their nights


def room_nights(table, **headers):
    rows = by_night(table).eval("room_nights = rooms * nights")
    return headed(rows, room_nights="Room nights", night="Stay date", **headers)


@pytest.mark.parametrize(
    "headers",
    [
        {"code": "Booking ID", "booked": "Booked", "rate": "ADR"},
        {"code": "Booking ID", "lead": "Lead time", "rate": "ADR"},
        {"code": "Booking ID", "booked": "Booked", "total": "Total"},
        {"booked": "Booked", "revenue": "Revenue"},
        {"booked": "Booked", "start": "Arrival", "rate": "ADR"},
        {"booked": "Booked", "start": "Arrival", "end": "Departure", "rate": "ADR"},
    ],
    ids=lambda headers: "-".join(headers),
)
def test_the_room_nights_of_a_stay_on_each_of_its_rows(headers):
    check(room_nights(STAYS, **headers), STAYS)


def test_room_nights_of_stays_that_a_period_cuts_short():
    table = room_nights(SINGLES, code="Booking ID", booked="Booked", rate="ADR")
    table = table[table["Stay date"].between("2025-03-08", "2025-03-28")]
    bookings, notices = read(table)
    assert totals(bookings) == (len(table), table["ADR"].sum())
    assert "taken as one room" in notices


def test_the_room_nights_of_one_stay_are_a_question():
    bookings = SINGLES[SINGLES["nights"] == 3].head(1)
    table = room_nights(bookings, booked="Booked", rate="ADR")
    assert "'Room nights' may repeat" in settled(table, bookings)
    check(table, bookings.assign(rooms=3), columns={"seats": "Room nights"})


def test_the_room_nights_of_one_night_are_its_rooms():
    rows = by_night(STAYS)
    check(headed(rows, code="Booking ID", booked="Booked", night="Stay date", rooms="RN", rate="ADR"), STAYS)


@pytest.mark.parametrize(("header", "first"), [("Night no", 1), ("Night", 1), ("Seq", 0), ("Yö", 1)])
def test_the_number_of_a_night_is_no_length_of_stay(header, first):
    rows = by_night(STAYS)
    rows["number"] += first - 1
    table = headed(rows, booked="Booked", start="Arrival", number=header, rooms="Rooms", rate="ADR")
    assert bool(settled(table, STAYS)) == (not header.startswith("Night"))


# Counts that look like no party


def test_nights_or_seats_where_no_header_is_known():
    headers = {"booked": "Dipesan", "start": "Mulai", "total": "Harga"}
    assert "name it as seats" in settled(headed(SINGLES, nights="Lama", **headers), SINGLES)
    assert settled(headed(STAYS, nights="Lama", rooms="Kamar", **headers), STAYS)
    assert "name it as nights" in settled(headed(TICKETS, rooms="Jumlah", **headers), TICKETS)


def test_a_length_of_stay_in_words():
    table = headed(SINGLES, booked="Booked", start="Check-in", rate="ADR")
    assert settled(table.assign(Stay=SINGLES["nights"].astype(str) + " nights"), SINGLES)


GROUPS = usual(TICKETS.head(30).assign(rooms=10 + TICKETS["lead"] * 2 // 3))


@pytest.mark.parametrize("header", ["GRP_SZ", "Koko", "Delegates", "Group size"])
@pytest.mark.parametrize("more", [0, 10])
def test_groups_beside_a_price_per_seat(header, more):
    groups = GROUPS.assign(rooms=GROUPS["rooms"] + more)
    text = settled(headed(groups, **COACH | {"rooms": header}), groups)
    is_plain = header == "Group size" and groups["rooms"].min() < 20
    assert (header in text) != is_plain


@pytest.mark.parametrize("header", ["Beds", "Betten", "Camas"])
@pytest.mark.parametrize("price", [{"rate": "ADR"}, {"total": "Total"}])
def test_the_beds_of_a_hostel(header, price):
    table = headed(STAYS, booked="Booked", start="Check-in", end="Check-out", rooms=header, **price)
    assert header in settled(table, STAYS)


@pytest.mark.parametrize(("header", "names"), [("Room type", ["Single", "Twin"]), ("Room", [101, 102])])
def test_the_beds_in_a_room_are_no_count(header, names):
    beds = np.where(SINGLES.index % 3, 1, 2)
    table = headed(SINGLES, booked="Booked", start="Check-in", end="Check-out", rate="ADR")
    check(table.assign(Beds=beds, **{header: np.take(names, beds - 1)}), SINGLES)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Participants", ["1 Adult", "1 Adult, 1 Child", "3 Adults", "2 Adults, 2 Children"]),
        ("Guests", ["Adult: 1, Child: 0", "Adult: 2, Child: 0", "Adult: 2, Child: 1", "Adult: 1, Child: 3"]),
        ("Party", ["1 pax", "2 pax", "3 pax", "4 pax"]),
    ],
)
def test_people_counted_in_words_are_seats_but_no_rooms(header, cells):
    parties = usual(TICKETS.assign(rooms=1 + TICKETS.index % 4))
    words = {header: np.take(cells, parties["rooms"] - 1)}
    settled(headed(parties, booked="Booked", start="Tour date", total="Total").assign(**words), parties)
    table = headed(SINGLES, booked="Booked", start="Check-in", end="Check-out", rate="ADR")
    check(table.assign(**words), SINGLES)


def test_counts_whose_sum_gives_the_price_are_added():
    adults = TICKETS.index % 3
    parties = usual(TICKETS.assign(rooms=TICKETS["rooms"] + adults))
    table = headed(parties, booked="Booked", start="Tour date", total="Total")
    assert settled(table.assign(Dewasa=adults, Anak=TICKETS["rooms"]), parties)


@pytest.mark.parametrize("spelling", ["%F", "%Y%m%d"])
def test_zero_is_no_day_of_cancelling(spelling):
    table = headed(STAYS, **HOTEL).assign(Peruttu=WHEN.dt.strftime(spelling).fillna("0"))
    assert settled(table, STAYS[~CANCELLED])


def test_a_far_cheaper_product_in_unknown_words():
    table = headed(ORDERS, code="Order", booked="Order date", start="Event date", rate="Unit price")
    assert "'Tuote'" in settled(table.assign(Tuote=either("Narikka", "Lippu")), TICKETS)


@pytest.mark.parametrize("seed", range(20))
def test_the_room_nights_of_each_day_are_no_stays(seed):
    rng = np.random.default_rng(seed)
    nights = pd.date_range("2025-03-13", periods=4 + seed)
    days = pd.MultiIndex.from_product([nights, pd.date_range("2025-03-01", periods=3)])
    table = days.to_frame(index=False, name=["Stay date", "Booked on"])
    table = table.assign(RN=rng.integers(1, 5, len(table)), ADR=100)
    assert totals(read(table)[0])[0] == table["RN"].sum()


@pytest.mark.parametrize("unit", ["N", "n", " N", "nts"])
def test_nights_with_a_letter_for_their_unit(unit):
    stays = pd.DataFrame({"Booked": "2025-03-01", "Arrival": "2025-03-20", "ADR": [100, 90, 80]})
    stays["Stay"] = [f"{nights}{unit}" for nights in (3, 2, 7)]
    with pytest.raises(rm.InputError, match="'Stay'"):
        rm.read_bookings(stays)
    assert len(rm.read_bookings(stays, columns={"nights": "Stay"})) == 12
