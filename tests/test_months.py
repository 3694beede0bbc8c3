"""The names of months, as Windows and spreadsheets shorten them."""

from datetime import date

import pytest

from rmtarget.tables.dates import read_dates

MONTHS = {
    "German": "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "Austrian": "Jän Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "Dutch": "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "French in three letters": "JAN FEV MAR AVR MAI JUN JUL AOU SEP OCT NOV DEC",
    "Spanish": "ene feb mar abr may jun jul ago sep oct nov dic",
    "Peruvian": "Ene Feb Mar Abr May Jun Jul Ago Set Oct Nov Dic",
    "Catalan": "gen. febr. març abr. maig juny jul. ag. set. oct. nov. des.",
    "Portuguese": "jan fev mar abr mai jun jul ago set out nov dez",
    "Finnish": "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
    "Norwegian": "jan feb mar apr mai jun jul aug sep okt nov des",
    "Icelandic": "jan. feb. mar. apr. maí jún. júl. ágú. sep. okt. nóv. des.",
    "Czech": "led úno bře dub kvě čvn čvc srp zář říj lis pro",
    "Roman": "I II III IV V VI VII VIII IX X XI XII",
    "Polish": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    "Croatian": "sij vlj ožu tra svi lip srp kol ruj lis stu pro",
    "Hungarian": "jan. febr. márc. ápr. máj. jún. júl. aug. szept. okt. nov. dec.",
    "Romanian": "ian feb mar apr mai iun iul aug sep oct noi dec",
    "Lithuanian": "Sau Vas Kov Bal Geg Bir Lie Rgp Rgs Spl Lap Grd",
    "Estonian": "jaan veebr märts apr mai juuni juuli aug sept okt nov dets",
    "Greek": "Ιαν Φεβ Μαρ Απρ Μαϊ Ιουν Ιουλ Αυγ Σεπ Οκτ Νοε Δεκ",  # noqa: RUF001
    "Russian": "янв фев мар апр май июн июл авг сен окт ноя дек",
    "Turkish": "OCAK ŞUBAT MART NISAN MAYIS HAZ TEM AĞU EYL EKI KASIM ARALIK",
    "Indonesian": "Jan Feb Mar Apr Mei Jun Jul Agust Sep Okt Nop Des",
    "Indonesian in three letters": "Jan Feb Mar Apr Mei Jun Jul Agt Sep Okt Nov Des",
    "Malay": "Jan Feb Mac Apr Mei Jun Jul Ogos Sep Okt Nov Dis",
}


def days(cells):
    return read_dates(cells)["DMY"].days.tolist()


@pytest.mark.parametrize("names", MONTHS.values(), ids=MONTHS)
@pytest.mark.parametrize("form", ["14. {} 2025", "14-{}-25", "2025. {} 14."])
def test_a_year_of_months(names, form):
    cells = [form.format(name) for name in names.split()]
    assert days(cells) == [date(2025, month, 14) for month in range(1, 13)]


@pytest.mark.parametrize(
    "cell", ["14.Mrz.25", "14. Maerz 2025", "Mrz 14, 2025", "14-3月-25", "2025년 3월 14일", "14-Thg3-25"]
)
def test_one_month_alone(cell):
    assert days([cell]) == [date(2025, 3, 14)]


@pytest.mark.parametrize(
    "cell", ["14 Jui 2025", "14 Foo 2025", "14 Mz 2025", "14V25", "X-14-25", "14 lis 2025"]
)
def test_what_could_be_two_months_or_none_is_no_date(cell):
    assert days([cell]) == [None]
