"""Exports in other systems' words and shapes, each checked seat by seat against the bookings that made it."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from made_up_exports import COACH, HOTEL, check, headed, read, refusal, stays, tickets, totals, truth

import rmtarget as rm
from rmtarget.exports import vocabulary

STAYS, TICKETS = stays(), tickets()


@pytest.mark.parametrize(
    "line",
    [
        "booked=Buchungsdatum start=Anreisedatum end=Abreisedatum rooms=Anzahl_Zimmer total=Gesamtpreis",
        "booked=Gebucht_am start=Anreise nights=Nächte rooms=Zimmeranzahl rate=Preis_pro_Nacht",
        "booked=Réservé_le start=Arrivée end=Date_de_départ rooms=Chambres total=Montant_total_TTC",
        "booked=Fecha_de_reserva start=Llegada end=Salida rooms=Nº_de_habitaciones rate=Precio_por_noche",
        "booked=Data_prenotazione start=Arrivo end=Partenza rooms=Camere total=Importo_totale_(€)",
        "booked=Boekingsdatum start=Aankomst end=Vertrek rooms=Aantal_kamers total=Totaalbedrag",
        "booked=Data_da_reserva start=Chegada nights=Noites rooms=Quartos total=Valor_total",
        "booked=Data_rezerwacji start=Przyjazd end=Wyjazd rooms=Liczba_pokoi rate=Cena_za_dobę",
        "booked=CreatedAt start=CheckInDate end=CheckOutDate rooms=RoomCount total=TotalRevenue",
        "booked=BOOKED_DT start=ARR_DATE end=DEP_DATE rooms=NO_OF_ROOMS rate=ROOM_RATE",
        "lead=Lead_time_(days) start=Stay_date nights=LOS rooms=Units rate=Avg._daily_rate_USD",
        "booked=Reservation_made start=From end=To rooms=Qty total=Amount_paid",
        "booked=booked_on start=departure end=check_out rooms=seats rate=fare",
    ],
)
def test_hotels_in_other_words(line):
    headers = dict(pair.replace("_", " ").split("=") for pair in line.split())
    check(headed(STAYS, **headers), STAYS)


@pytest.mark.parametrize(
    "line",
    [
        "booked=Issue_date start=Flight_date rooms=Pax total=Total_fare",
        "booked=Kaufdatum start=Reisedatum rooms=Anzahl rate=Einzelpreis",
        "booked=Date_d'achat start=Date_du_voyage rooms=Nombre_de_passagers rate=Prix_unitaire",
        "booked=Fecha_de_compra start=Fecha_del_evento rooms=Entradas total=Importe",
        "booked=Purchased_at start=Performance_date rooms=#_Tickets rate=Ticket_price",
        "lead=DTD start=DEP_DT rooms=Party_size rate=Price_per_person",
    ],
)
def test_tickets_in_other_words(line):
    check(headed(TICKETS, **dict(pair.replace("_", " ").split("=") for pair in line.split())), TICKETS)


@pytest.mark.parametrize(
    "language", ["de", "fr", "es", "it", "nl", "pt", "pl", "sv", "cs", "fi", "hu", "ru", "el"]
)
@pytest.mark.parametrize("pattern", ["long", "d MMM y", "EEEE, d MMMM y"])
def test_months_in_other_languages(language, pattern):
    days = pd.date_range("2025-01-05", periods=24, freq="15D")
    cells = [format_date(day, pattern, language) for day in days]
    assert read(pd.DataFrame({"departure": cells, "days_before": 1, "fare": 9}))[0]["departure"].tolist() == [
        *days
    ]


def test_no_word_is_lost_in_the_vocabulary():
    """Every phrase names its entry as a header does, and no status has two meanings."""
    for level in vocabulary.FIRM, vocabulary.LOOSE:
        for name, row in vocabulary.TABLE["columns"].items():
            words = [word for words in vocabulary.phrases(row, level).values() for word in words]
            assert [word for word in words if name not in vocabulary.entries_of(word)] == [], name
    for name, row in vocabulary.TABLE["statuses"].items():
        words = [word for words in vocabulary.phrases(row, vocabulary.FIRM).values() for word in words]
        assert [word for word in words if vocabulary.status_of(word) != name] == [], name


def test_columns_that_only_look_alike():
    decoys = {
        "Room number": 100 + STAYS.index,
        "Room": 1 + STAYS.index % 9,
        "Adults": 2,
        "Party size": 3,
        "Commission amount": 12.5,
        "Exchange rate": 1.1,
        "Date of birth": "1980-05-17",
        "Date": "2025-06-30",
        "Payment date": STAYS["end"],
        "Arrival time": [f"{14 + row % 8}:00" for row in STAYS.index],
        "Departure time": [f"{8 + row % 3}:00" for row in STAYS.index],
        "State": ["OK", "CA", "NY"] * 20,
        "Type": ["Double", "Single"] * 30,
        "Payment status": ["Paid", "Pending"] * 30,
        "Cancellation policy": "Flexible",
        "Previous cancellations": [0, 1] * 30,
        "Origin": ["Web", "Phone"] * 30,
    }
    assert "not used: columns 'Room number'" in check(headed(STAYS, **HOTEL).assign(**decoys), STAYS)


def test_a_night_flight_is_no_stay():
    table = headed(TICKETS, booked="Booked", rooms="Passengers", rate="Fare").assign(
        Departure=TICKETS["start"] + pd.Timedelta("22h30min"), Arrival=TICKETS["start"] + pd.Timedelta("30h")
    )
    check(table, TICKETS)
    early = table.assign(**{"Check-in": TICKETS["start"] - pd.Timedelta("1D"), "Length of stay": 7})
    assert "could each be departure" in refusal(early.drop(columns="Length of stay"))
    assert "length of a trip" in refusal(early.drop(columns="Check-in"))
    check(early, TICKETS, columns={"departure": "Departure", "nights": None})


def test_an_event_with_an_end_is_no_stay():
    evening = {"Start": TICKETS["start"] + pd.Timedelta("19h"), "End": TICKETS["start"] + pd.Timedelta("22h")}
    check(headed(TICKETS, booked="Order date", rooms="Quantity", total="Total").assign(**evening), TICKETS)


@pytest.mark.parametrize("header", ["Stay date", "Business date", "Date"])
def test_a_row_for_each_night_is_not_spread_again(header):
    nights = STAYS.loc[STAYS.index.repeat(STAYS["nights"])]
    night = nights["start"] + pd.to_timedelta(nights.groupby(level=0).cumcount(), unit="D")
    check(headed(nights, code="Booking ID", nights="Nights", **HOTEL).assign(**{header: night}), STAYS)


def test_nights_settle_the_order_of_day_and_month():
    early = STAYS[(STAYS["start"].dt.day < 9)].assign(booked=pd.Timestamp("2025-01-01"))
    early = early.assign(lead=(early["start"] - early["booked"]).dt.days)
    written = early.assign(
        **{name: early[name].dt.strftime("%m/%d/%Y") for name in ("booked", "start", "end")}
    )
    check(headed(written, nights="Nights", **HOTEL), early)
    assert "--dates" in refusal(headed(written, **HOTEL))


def test_dates_that_a_spreadsheet_exchanged():
    mangled = [
        day.replace(day=day.month, month=day.day) if day.day < 13 else f"{day:%d/%m/%Y}"
        for day in STAYS["start"]
    ]
    table = headed(STAYS, lead="Lead time", rate="ADR").assign(Arrival=pd.Series(mangled, dtype=object))
    assert "exchanged days and months" in refusal(table)


def test_unknown_headers_are_proposed_from_their_values():
    table = headed(
        STAYS, code="Koodi", end="Lähtö", total="Hinta", booked="Varattu", start="Saapuu", guest="Nimi"
    )
    text = refusal(table)
    columns = {"departure": "Saapuu", "booked_on": "Varattu", "check_out": "Lähtö", "fare": "Hinta"}
    assert f"columns={columns}, price_per=" in text
    check(
        table.assign(Huoneet=STAYS["rooms"]),
        STAYS,
        columns=columns | {"seats": "Huoneet"},
        price_per="booking",
    )


def test_all_ambiguities_come_in_one_refusal():
    table = headed(STAYS, booked="Booked", start="Arrival", nights="Nights", rate="Price").assign(
        Hotel=["A", "B"] * 30, Currency=["EUR"] * 50 + ["CHF"] * 10, Status=["OK", "OK", "Option"] * 20
    )
    settings = {
        "statuses": {"Option": "kept"},
        "where": {"Hotel": "A", "Currency": "EUR"},
        "price_per": "seat",
    }
    assert all(f"{name}={value!r}" in refusal(table) for name, value in settings.items())
    check(table, STAYS[:50:2].assign(rooms=1), **settings)


@pytest.mark.parametrize(
    ("more", "flag", "settings"),
    [
        ({"Nights": STAYS["nights"] + 1}, "disagree on the nights", {"columns": {"check_out": "Check-out"}}),
        ({"Nightly rate": STAYS["rate"] * 1.1}, "could each be fare", {"columns": {"fare": "ADR"}}),
        (
            {"Booking date": STAYS["start"]},
            "could each be booked_on",
            {"columns": {"booked_on": "Booked on"}},
        ),
        ({"Total": STAYS["total"] + 30}, "could each be fare", {"columns": {"fare": "ADR"}}),
        ({"Class": ["Y"] * 59 + [""]}, "row 59, column 'Class' is empty", {"columns": {"class": None}}),
        ({"Units": 3}, "could each be seats", {"columns": {"seats": "Rooms"}}),
        ({"Status": ["Gold", "Silver"] * 30}, "'Gold', 'Silver'", {"columns": {"status": None}}),
        ({"Status": ["Confirmed", ""] * 30}, "has ''", {"statuses": {"": "kept"}}),
        ({"Type": ["Reservation"] * 59 + ["Boost"]}, "'Boost'", {"statuses": {"boost": "kept"}}),
        ({"Pénznem": ["EUR", "HUF"] * 30}, "'EUR', 'HUF'", {"where": {"Pénznem": "*"}}),
    ],
)
def test_two_readings_are_a_question(more, flag, settings):
    table = headed(STAYS, **HOTEL).assign(**more)
    assert flag in refusal(table)
    check(table, STAYS, **settings)


@pytest.mark.parametrize(
    ("table", "header", "settings"),
    [
        (
            headed(STAYS, booked="Booked", start="Check-in", nights="Duration", rate="ADR"),
            "nights",
            "Duration",
        ),
        (headed(STAYS, booked="Booked", start="Check-in", end="Leaves", rate="ADR"), "check_out", "Leaves"),
        (headed(STAYS, booked="Booked", end="Departure", start="Tulo", rate="ADR"), "departure", "Tulo"),
        (headed(STAYS, booked="Booked", end="Date", start="Saapuu", rate="ADR"), "departure", "Saapuu"),
        (headed(TICKETS, booked="Booked", start="Sailing", rooms="Adults", rate="Fare"), "seats", "Adults"),
        (
            headed(TICKETS, booked="Booked", start="Show", rooms="Seats held", rate="Fare"),
            "seats",
            "Seats held",
        ),
        (headed(TICKETS, booked="Booked", start="Sailing", rooms="Amount", rate="Fare"), "seats", "Amount"),
        (headed(TICKETS, booked="Booked", start="Sailing", rate="Fare").assign(Seats=180), "seats", ""),
    ],
)
def test_a_column_that_may_change_the_totals_is_a_question(table, header, settings):
    assert f"columns={{'{header}': '{settings}'}}" in refusal(table)


def test_counts_in_several_columns_are_added():
    table = headed(TICKETS, booked="Booked", start="Sailing", rate="Fare").assign(
        Adults=1, Children=TICKETS["rooms"] - 1
    )
    assert "'seats': ['Adults', 'Children']" in refusal(table)
    check(table, TICKETS, columns={"seats": ["Adults", "Children"]})


@pytest.mark.parametrize(
    ("price", "other"), [("rate", {"total": "Total"}), ("total", {"rate": "Nightly rate"})]
)
def test_another_column_shows_what_a_price_is_for(price, other):
    check(
        headed(
            STAYS,
            booked="Booked",
            start="Arrival",
            nights="Nights",
            rooms="Rooms",
            **{price: "Price"},
            **other,
        ),
        STAYS,
    )


def test_currencies_within_the_prices():
    table = headed(STAYS, **HOTEL).assign(
        ADR=[f"{rate} {'CHF' if row % 4 else '€'}" for row, rate in enumerate(STAYS["rate"])]
    )
    assert "where={'ADR': 'CHF'}" in refusal(table)
    check(table, STAYS[::4], where={"ADR": "EUR"})


@pytest.mark.parametrize(
    "marks",
    [
        {"Status": ["Confirmed", "Cancelled by guest", "NO_SHOW"]},
        {"Stato prenotazione": ["Confermata", "Annullata", "Mancata presentazione"]},
        {"Outcome": ["Checked out", "CXL", "No-show"]},
        {"is_canceled": [0, 1, 0], "No show": ["N", "N", "Y"]},
        {"Cancelled": [False, True, True], "Status": ["OK", "OK", "no show"]},
        {"No-show": ["", "", "x"]},
        {"Status": ["", "Storniert", "Nicht erschienen"]},
    ],
)
def test_cancellations_and_no_shows(marks):
    when = (STAYS["start"] - pd.Timedelta("1D")).where(STAYS.index % 3 == 1)
    table = headed(STAYS, **HOTEL).assign(
        **{"Cancellation date": when}, **{k: v * 20 for k, v in marks.items()}
    )
    check(table, STAYS[::3])
    bookings = read(table)[0]
    cancelled, missed = bookings.dropna(), bookings[bookings["no_show"]]
    assert cancelled["cancelled_days_before"].tolist() == [
        1 + n for nights in STAYS["nights"][1::3] for n in range(nights)
    ]
    assert missed["seats"].sum() == len(truth(STAYS[2::3])) and missed["cancelled_days_before"].isna().all()
    pd.testing.assert_frame_equal(read(bookings)[0], bookings)
    assert rm.forecast(table)["demand"].sum() * len(
        pd.date_range(*bookings["departure"].agg(["min", "max"]))
    ) == pytest.approx(len(truth(STAYS[::3])), abs=0.01)


@pytest.mark.parametrize("never", ["", "NULL", "0000-00-00", "1900-01-01", "31/12/9999"])
def test_no_date_of_cancelling(never):
    check(
        headed(STAYS, **HOTEL).assign(**{"Cancelled on": [never] * 59 + [f"{STAYS['start'][59]:%F}"]}),
        STAYS[:59],
    )


def one_by_one(table):
    """A row for each ticket, with its order's number."""
    return table.loc[table.index.repeat(table["rooms"])].reset_index(drop=True)


@pytest.mark.parametrize("apart", ["Attendee #", "Seat", "Passenger name", "Ticket number"])
def test_tickets_of_one_order_are_not_parts_of_a_payment(apart):
    rows = one_by_one(TICKETS)
    table = headed(rows, code="Order ID", booked="Order date", start="Event date", rate="Total paid")
    check(table.assign(**{apart: [f"T{row}" for row in rows.index]}), TICKETS)
    assert "several tickets or the parts of one payment" in refusal(table)
    check(table, TICKETS, columns={"id": None})
    assert totals(read(table, columns={"id": "Order ID"})[0]) == (60, TICKETS["total"].sum())


def test_rows_with_a_fare_stay_seats_of_their_own():
    table = headed(one_by_one(TICKETS), code="booking_id", lead="days_before", start="departure", rate="fare")
    assert "count as seats of their own" in check(table, TICKETS)


def test_an_order_total_on_each_ticket_counts_once():
    rows = one_by_one(TICKETS)
    table = headed(rows, code="Order", booked="Order date", start="Event date", total="Order total")
    check(table.assign(Seat=[f"A{row}" for row in rows.index]), TICKETS)
    check(table, TICKETS)


def test_deposits_refunds_and_repeated_rows():
    names = {
        "code": "Reservation no.",
        "booked": "Booked",
        "start": "Arrival",
        "nights": "Nights",
        "rooms": "Rooms",
    }
    halves = STAYS.assign(total=STAYS["total"] / 2)
    check(headed(pd.concat([halves, halves]), **names, total="Amount"), STAYS)
    guests = headed(pd.concat([STAYS, STAYS]), **names, total="Total").assign(
        Guest=[f"G{row}" for row in range(120)]
    )
    assert "repeat the whole price" in refusal(guests)
    ledger = pd.concat(
        [STAYS, STAYS[:5].assign(total=-STAYS["total"]), halves[5:9].assign(total=-halves["total"])]
    )
    left = STAYS[5:].assign(rate=STAYS["rate"].where(STAYS.index >= 9, STAYS["rate"] / 2))
    kinds = np.where(ledger["total"] < 0, "Refund", "Sale")
    assert "refunded in full" in check(headed(ledger, **names, total="Amount").assign(Type=kinds), left)
    twice = headed(pd.concat([STAYS, STAYS[:2]]), **names, rate="ADR")
    assert "one room given twice" in refusal(twice)
    assert "history of one" in refusal(twice.assign(Status=["Confirmed"] * 60 + ["Cancelled"] * 2))


def snapshots(**columns):
    return pd.DataFrame({"Stay date": "2025-03-14", "Days out": [30, 14, 7, 0], **columns})


def test_snapshots_that_fall():
    bookings = read(snapshots(**{"Rooms OTB": [4, 11, 9, 12], "Rate": [80, 90, 100, 110]}))[0]
    rows = bookings[["days_before", "fare", "seats", "cancelled_days_before"]].fillna(-1).to_numpy().tolist()
    assert rows == [[30, 80, 4, -1], [14, 90, 5, -1], [14, 90, 2, 7], [0, 110, 3, -1]]


@pytest.mark.parametrize("price", [{"Revenue": [320, 950, 790, 1140]}, {"ADR": [80, 86, 88, 95]}])
def test_snapshots_of_revenue_end_on_the_last(price):
    assert totals(read(snapshots(**{"On the books": [4, 11, 9, 12]}, **price))[0]) == (12, 1140)


def test_snapshots_by_class_or_fare():
    both = pd.concat([snapshots(cum=[1, 2, 2, 5], fare=200), snapshots(cum=[0, 6, 8, 8], fare=50)])
    for table in both, both.assign(Class=["Y"] * 4 + ["Q"] * 4)[::-1]:
        assert totals(read(table)[0]) == (13, 1400)
    assert "no snapshot has a seat" in refusal(snapshots(cum=0, fare=50))
    assert "a second snapshot" in refusal(both.assign(fare=50))


def test_a_count_that_only_rises_may_be_on_hand():
    table = snapshots(Bookings=[4, 11, 20, 29], fare=10)
    assert "columns={'cumulative': 'Bookings'}" in refusal(table)
    assert [totals(read(table, columns={role: "Bookings"})[0])[0] for role in ("cumulative", "seats")] == [
        29,
        64,
    ]
    assert totals(read(table.assign(Bookings=[4, 11, 2, 1]))[0])[0] == 18
    dated = table.drop(columns="Days out").assign(Snapshot=pd.date_range("2025-03-01", periods=4))
    assert totals(read(dated)[0])[0] == 29


@pytest.mark.parametrize(
    ("column", "cell", "why"),
    [
        ("Check-in", "2025-02-30", "impossible day of service"),
        ("Booked on", "", "impossible day of booking"),
        ("Booked on", "2026-01-01", "booked after their day"),
        ("Check-out", "2024-01-01", "no nights"),
        ("Rooms", "two", "no seats"),
        ("ADR", "on request", "no price"),
    ],
)
def test_faulty_rows_may_be_a_tenth(column, cell, why):
    table = headed(STAYS, **HOTEL).astype(str)
    table.loc[:5, column] = cell
    notices = check(table, STAYS[6:])
    assert "left out 6 of 60 rows" in notices and f"{why}, the first in row 0" in notices
    table.loc[6, column] = cell
    assert "7 of 60 rows are faulty" in refusal(table) and f"row 0, column '{column}'" in refusal(table)


def test_shows_and_trains_on_their_own_dates():
    week = TICKETS["start"].dt.isocalendar().week.astype(str)
    check(
        headed(TICKETS, **COACH).assign(Train="IC " + week, **{"Departure time": "07:" + week.str.zfill(2)}),
        TICKETS,
    )
    assert "'Route'" in refusal(headed(TICKETS, **COACH).assign(Route=["A to B", "B to A"] * 30))
    check(headed(TICKETS, **COACH).assign(From=["A", "B"] * 30, To="C"), TICKETS[::2], where={"From": "A"})
    assert "'From'" in refusal(headed(TICKETS, **COACH).assign(From=["A", "B"] * 30, To="C"))


def test_a_plain_history_keeps_its_bands_and_its_classes():
    plain = headed(TICKETS, start="departure", lead="days_before", rate="fare")
    names = "F" + TICKETS["rate"].astype(int).astype(str)
    assert "class" not in read(plain.assign(**{"ticket type": names}))[0]
    for header in "name", "product", "bucket", "rate code", "RBD":
        assert read(plain.assign(**{header: names}))[0]["class"].tolist() == names.tolist()


def test_a_table_of_requests_keeps_one_seat_a_row():
    plain = headed(TICKETS, start="departure", lead="days_before", rate="fare", rooms="adults")
    check(plain, TICKETS.assign(rooms=1))


@pytest.mark.parametrize("known", [{"end": "Check-out"}, {"nights": "Nights"}, {"rooms": "Rms"}])
def test_room_nights_give_rooms_or_nights(known):
    table = headed(STAYS, booked="Made on", start="Check-in", rate="ADR", **known)
    check(table.assign(**{"Room nights": STAYS["rooms"] * STAYS["nights"]}), STAYS)


def test_a_last_night_is_a_day_before_the_check_out():
    table = headed(STAYS, booked="Booked", start="First night", rooms="Rooms", rate="ADR")
    check(table.assign(**{"Last night": STAYS["end"] - pd.Timedelta("1D")}), STAYS)


@pytest.mark.parametrize("header", ["Total per night", "Total per room", "Price per person per night"])
def test_a_price_for_some_other_unit_is_a_question(header):
    assert "if it is neither" in refusal(headed(STAYS, **HOTEL | {"rate": header}))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Cancellation reason", ["", "", "Illness"]),
        ("Refund amount", [0, 0, 80]),
        ("Active", [True, True, False]),
    ],
)
def test_signs_of_cancelling_are_a_question(header, cells):
    table = headed(TICKETS, **COACH).assign(**{header: cells * 20})
    assert f"where={{'{header}': '{cells[0]}'}}" in refusal(table) and "Illness" not in refusal(table)
    check(table, TICKETS[TICKETS.index % 3 < 2], where={header: cells[0]})
    check(table, TICKETS, columns={"status": None})


def test_fees_sold_as_products_are_no_seats():
    table = headed(TICKETS, **COACH)
    fees = table.assign(**{"Product": "Booking fee", "Unit price": 2})
    check(pd.concat([table.assign(Product="Ticket"), fees]), TICKETS)


@pytest.mark.parametrize("cells", [{"Nights": 0}, {"Check-out": pd.Timestamp("2020-01-01")}])
def test_either_column_may_say_that_there_was_no_stay(cells):
    table = headed(STAYS, nights="Nights", **HOTEL)
    table.loc[0, list(cells)] = list(cells.values())
    table.loc[1, "Check-out"] = pd.NaT
    assert "1 of 60 rows for no nights" in check(table, STAYS[1:])


def test_a_meaning_for_no_status_is_noted():
    assert "no row has the status 'Optoin'" in check(
        headed(STAYS, **HOTEL), STAYS, statuses={"Optoin": "kept"}
    )
