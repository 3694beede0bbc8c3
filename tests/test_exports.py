"""The files in exports/ are made up, in the shapes of real exports. Unless a test says otherwise, one
holds 6 dates with 4 bookings each, at 80, 80, 120 and 160."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
from made_up_exports import read, totals

import rmtarget as rm
from rmtarget.cli.main import main
from rmtarget.exports.bookings import load_bookings
from rmtarget.exports.settings import ReadOptions

EXPORTS = Path(__file__).with_name("exports")
SEATS, STAYS = (24, 2640), (60, 7440)

AS_THEY_STAND = {
    **dict.fromkeys(["plain.csv", "zipped.csv.zip", "check_in_header.csv", "rail_journeys.csv"], SEATS),
    **dict.fromkeys(["check_in_times.csv", "two_digit_years.csv", "italian_months.csv"], SEATS),
    **dict.fromkeys(["date_in_three_columns.csv", "day_of_month_as_date.csv", "cancelled_rows.csv"], SEATS),
    **dict.fromkeys(["booked_after_arrival.csv", "not_cancelled.csv", "impossible_dates.csv"], SEATS),
    **dict.fromkeys(["arrival_and_departure.csv", "upper_case_pms.csv", "host_export.csv"], STAYS),
    **dict.fromkeys(["price_for_the_stay.csv", "price_for_the_stay.xls", "rate_is_a_name.csv"], STAYS),
    **dict.fromkeys(["date_is_the_payout.csv", "ledger_with_payouts.csv", "paid_in_parts.csv"], STAYS),
    "cell_looks_like_a_header.csv": STAYS,
    "polish_headers.csv": SEATS,
    "seats_per_row.csv": (60, 5760),
    "cumulative_snapshots.csv": (210, 21_000),
    "nights_with_no_booking.csv": (18, 1800),
}
SHOW = {"where": {"Event Name": "Show 1"}, "fill": {"departure": "2025-03-14"}}
AMBIGUOUS = [
    ("price_could_be_either.csv", ["--price-per"], {"price_per": "seat"}, STAYS),
    ("price_could_be_either.csv", ["--price-per"], {"price_per": "booking"}, (60, 2640)),
    ("two_hotels.csv", ["'Harbour', 'Hill'", "--where"], {"where": {"hotel": "Harbour"}}, SEATS),
    ("two_currencies.csv", ["'EUR', 'HUF'", "--where"], {"where": {"currency": "EUR"}}, SEATS),
    ("status_as_a_number.csv", ["'1', '2'", "--where"], {"where": {"booking_status": 1}}, SEATS),
    ("status_as_a_number.csv", ["--status"], {"statuses": {1: "kept", 2: "cancelled"}}, SEATS),
    ("two_trains_a_day.csv", ["'07:45', '17:15'", "--where"], {"where": {"Departure Time": "7:45"}}, SEATS),
    ("snapshots_with_no_price.csv", ["--fill fare="], {"fill": {"fare": 100}}, (180, 18_000)),
    ("shows_with_no_date.csv", ["--fill departure=", "--where 'Event Name=Show 1'"], SHOW, (4, 440)),
]


def test_every_file_is_a_case():
    assert {path.name for path in EXPORTS.iterdir()} == {*AS_THEY_STAND, *(case[0] for case in AMBIGUOUS)}


@pytest.mark.parametrize(("name", "right"), AS_THEY_STAND.items())
def test_read_as_it_stands(name, right):
    bookings, notices = read(EXPORTS / name)
    assert totals(bookings) == right and f"revenue of {right[1]:,}" in notices
    assert bookings["departure"].nunique() == {STAYS: 24, (18, 1800): 18}.get(right, 6)
    assert (bookings["departure"] == bookings["departure"].dt.normalize()).all()
    columns = ["departure", "days_before", "fare", "seats", "cancelled_days_before", "no_show"]
    assert [column for column in bookings if column != "class"] == columns


@pytest.mark.parametrize(("name", "words", "settings", "right"), AMBIGUOUS)
def test_refused_until_settled(name, words, settings, right):
    with pytest.raises(rm.InputError) as refusal:
        rm.read_bookings(EXPORTS / name)
    assert [word for word in words if word not in str(refusal.value)] == []
    assert totals(read(EXPORTS / name, **settings)[0]) == right


@pytest.mark.parametrize("name", sorted({case[0] for case in AMBIGUOUS}))
def test_the_proposed_command_runs(name, capsys):
    assert main(["forecast", str(EXPORTS / name), "--classes", "2"]) == 2
    line = (
        capsys.readouterr().err.splitlines()[-1].replace("PRICE", "100").replace("YYYY-MM-DD", "2025-03-14")
    )
    assert shlex.split(line)[:2] == ["rmtarget", "forecast"] and main(shlex.split(line)[1:]) == 0


def test_a_rate_with_names_is_the_class():
    assert set(read(EXPORTS / "rate_is_a_name.csv")[0]["class"]) == {"Non-refundable", "Fully flexible"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "demand"),
    [
        ("nights_with_no_booking.csv", 0.6),
        ("plain.csv", 4),
        ("cancelled_rows.csv", 4),
        ("seats_per_row.csv", 10),
        ("cumulative_snapshots.csv", 35),
        ("arrival_and_departure.csv", 60 / 39),
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_export_and_its_clean_table_give_one_forecast(name, demand, suffix, tmp_path):
    out, bookings = tmp_path / f"clean.{suffix}", rm.read_bookings(EXPORTS / name)
    assert main(["bookings", str(EXPORTS / name), "--out", str(out)]) == 0
    pd.testing.assert_frame_equal(rm.read_bookings(out), bookings)
    forecast = rm.forecast(EXPORTS / name)
    assert forecast["demand"].sum() == pytest.approx(demand, abs=1e-4)
    for same in out, bookings:
        pd.testing.assert_frame_equal(rm.forecast(same), forecast)


def test_the_command_says_what_it_understood(capsys):
    assert main(["bookings", str(EXPORTS / "ledger_with_payouts.csv")]) == 0
    printed = capsys.readouterr()
    said = " ".join(printed.out.split())
    assert "departure 'Start date'" in said and "fare 'Amount', for the whole row" in said
    assert "Used 24 of 27 rows. Left out 3 of 27 rows as no bookings" in said
    assert "24 dates, from 2025-03-14 to 2025-04-21: 60 room nights and revenue of 7,440" in said
    assert printed.err == ""


@pytest.mark.parametrize("command", [["forecast"], ["backtest", "--capacity=4", "--target=400"]])
def test_other_commands_take_the_flags_and_give_the_account_first(command, capsys):
    assert main([*command, str(EXPORTS / "two_hotels.csv"), "--where", "hotel=Harbour"]) == 0
    notes = capsys.readouterr().err
    assert (
        notes.index("departure is 'departure'")
        < notes.index("24 seats and revenue")
        < notes.index("Sold-out")
    )


def test_the_clean_table_does_not_replace_the_export(tmp_path, capsys):
    (path := tmp_path / "b.csv").write_bytes((EXPORTS / "plain.csv").read_bytes())
    assert (
        main(["bookings", str(path), "--out", str(path)]) == 2 and "would replace" in capsys.readouterr().err
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"columns": {"arrival": "departure"}}, "columns names 'arrival', but takes only id, departure"),
        ({"columns": {"fare": "Preis"}}, "no column 'Preis', only 'departure', 'booked_on'"),
        ({"columns": {"fare": ["fare", "hotel"]}}, "2 columns for 'fare'"),
        ({"columns": "fare"}, "columns must be a dict"),
        ({"where": {"inn": "Hill"}}, "no column 'inn'"),
        ({"where": {"hotel": "Harbor"}}, "no row where 'hotel' is 'Harbor', only 'Harbour', 'Hill'"),
        ({"where": {"hotel": []}}, "0 values"),
        ({"fill": {"fare": 100}}, "has column 'fare' for fare, so it cannot be filled"),
        ({"where": {"hotel": "Hill"}, "fill": {"seats": "many"}}, "for no seats.*'many'"),
        ({"price_per": "night"}, 'must be "seat" or "booking"'),
        ({"statuses": {"A": "fine"}}, "statuses is 'fine', but must be"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(rm.InputError, match=message):
        rm.read_bookings(EXPORTS / "two_hotels.csv", **settings)


def test_several_values_pool_their_rows():
    whole = pd.read_csv(EXPORTS / "two_hotels.csv")
    for value in ["Harbour", "hill"], "*":
        assert totals(read(whole, where={"hotel": value})[0]) == (48, whole["fare"].sum())


FACTS = {  # each export, and the attrs that its bookings must have
    "nightly": (pd.read_csv(EXPORTS / "arrival_and_departure.csv"), {"nightly": True}),
    "from_running_totals": (
        pd.read_csv(EXPORTS / "cumulative_snapshots.csv"),
        {"nightly": False, "totals": True},
    ),
    "has_undated_cancellations": (
        pd.read_csv(EXPORTS / "plain.csv").assign(Status=["Cancelled"] + ["OK"] * 23),
        {"nightly": False, "undated": True},
    ),
    "has_unpriced_bookings": (
        pd.read_csv(EXPORTS / "plain.csv").assign(fare=[0] + [80] * 23),
        {"nightly": False, "unpriced": True},
    ),
}


@pytest.mark.parametrize("fact", FACTS)
def test_a_clean_table_keeps_the_facts_of_its_export(fact):
    export, attrs = FACTS[fact]
    clean = read(export)[0]
    if fact == "has_unpriced_bookings":
        attrs = attrs | {"unpriced_rows": str(clean.attrs["unpriced_rows"])}
    assert clean.attrs == attrs
    as_it_stands, read_again = ReadOptions(), ReadOptions(price_per="seat")
    for source, options in (export, as_it_stands), (clean, as_it_stands), (clean, read_again):
        bookings = load_bookings(source, options)
        assert [name for name in FACTS if getattr(bookings, name)] == [fact]
        assert bookings.table.attrs == {} and clean.attrs == attrs
        pd.testing.assert_frame_equal(bookings.table, clean)


def test_options_are_checked_before_any_file_is_opened():
    with pytest.raises(rm.InputError, match="dates is 'DM', but must be"):
        ReadOptions(dates="DM")
    assert ReadOptions(dates="dmy", price_per="Seat") == ReadOptions(dates="DMY", price_per="seat")
