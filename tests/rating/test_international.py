import csv
from collections.abc import Iterator

import phonenumbers
import pytest
from phonenumbers import PhoneNumberType

from dialplan.numbers import NumberError
from rating.tariffs import NoPriceError
from switch.files.tariff_files import PACKAGED

IN_2022, IN_2023 = "2022-11-15 12:00", "2023-12-05 12:00"
# Both line types have a price there, but no number is known to be a mobile.
SHARED_RANGES = {"Chile": "CL", "Guam": "GU", "Puerto Rico": "PR"}


@pytest.mark.parametrize(
    ("number", "price"),
    [
        ("+12125550123", "15.00"),
        ("+14165550123", "15.00"),  # Canada
        ("+19075550123", "56.69"),  # Alaska
        ("+18085550123", "35.22"),  # Hawaii
        ("+18005550123", "31.88"),  # freephone
        ("+18765230123", "72.81"),  # Jamaica
        ("+17872345678", "38.50"),  # Puerto Rico: fixed or mobile, so fixed
        ("+13406421234", "35.00"),  # US Virgin Islands: fixed or mobile, and only mobile is listed
        ("+436641234567", "40.00"),  # Austria's mobiles are listed only by operator
        ("+46701234567", "40.00"),
        ("+212522123456", "84.06"),  # Casablanca
        ("+212537123456", "150.00"),  # Rabat
        ("+212661234567", "160.00"),
        ("+6621234567", "65.38"),  # Bangkok
        ("+6653123456", "61.88"),
        ("+525512345678", "59.59"),  # Mexico City
        ("+523312345678", "80.00"),
        ("+449012345678", "90.00"),
        ("+881612345678", "526.91"),  # Iridium
    ],
)
def test_the_most_specific_row_prices_the_call(quote, number, price):
    assert str(quote("digitel-250", number, IN_2023).unit_price) == price


@pytest.mark.parametrize(
    ("number", "reason"),
    [
        ("+37167123456", "fixed numbers in LV"),
        ("+381641234567", "mobile numbers in RS"),
        ("+92412345678", "fixed numbers in PK"),
        ("+77172123456", "numbers in KZ"),
        ("+19002345678", "special numbers in US"),
        ("+15555550100", "no known country"),
        ("+886221234567", "unavailable"),
    ],
)
def test_what_the_list_leaves_out_is_refused(quote, number, reason):
    with pytest.raises(NoPriceError, match=reason):
        quote("digitel-250", number, IN_2023)


def test_taipei_had_a_price_in_the_first_edition(quote):
    assert str(quote("digitel-250", "+886221234567", IN_2022).unit_price) == "38.28"


@pytest.mark.parametrize("at", [IN_2022, IN_2023])
@pytest.mark.parametrize(
    ("number", "price"),
    [
        ("+49301234567", "18.00"),
        ("+4915123456789", "86.40"),
        ("+499001234567", "200.00"),
        ("+48512345678", "86.40"),  # printed in two zones
        ("+447400123456", "57.60"),
        ("+50922453300", "86.81"),  # Haiti is in no zone
    ],
)
def test_the_former_aktiv_plans_keep_their_zones(quote, at, number, price):
    assert str(quote("telefon-csomag-1", number, at).unit_price) == price


def rows(name: str) -> list[dict[str, str]]:
    with (PACKAGED / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers_in(place: dict[str, str]) -> Iterator[str]:
    for country in place["countries"].split():
        for kind in PhoneNumberType.values():
            if example := phonenumbers.example_number_for_type(country, kind):
                yield f"+{example.country_code}{phonenumbers.national_significant_number(example)}"
    # An example number tends to be in the capital, which may have its own row.
    codes = [f"+{phonenumbers.country_code_for_region(each)}" for each in place["countries"].split()]
    for prefix in place["prefixes"].split() + codes:
        for lead in range(10, 100):
            for length in range(2, 10):
                yield f"{prefix}{lead}{'23456789'[:length]}"


def test_every_row_is_reached_by_a_number_or_says_why_not(quote):
    def item(number: str) -> str | None:
        try:
            return quote("digitel-250", number, IN_2022).item
        except (NoPriceError, NumberError):
            return None

    places = {place["place"]: place for place in rows("places.csv")}
    listed = [row for row in rows("2023-10-01/international.csv") if row["price"] != "withdrawn"]
    assert len(listed) == 407
    unreached = [
        wanted
        for row in listed
        if not places[row["place"]]["note"].startswith(("Covered", "Unmapped", "An operator"))
        and (wanted := f"{row['place']} {row['line_type']}")
        not in map(item, numbers_in(places[row["place"]]))
    ]
    assert unreached == [f"{place} mobile" for place in SHARED_RANGES]


@pytest.mark.parametrize(("place", "country"), SHARED_RANGES.items())
def test_a_mobile_that_could_be_a_fixed_line_takes_the_fixed_price(quote, place, country):
    mobile = phonenumbers.example_number_for_type(country, PhoneNumberType.MOBILE)
    assert phonenumbers.number_type(mobile) == PhoneNumberType.FIXED_LINE_OR_MOBILE
    item = quote("digitel-250", f"+{mobile.country_code}{mobile.national_number}", IN_2023).item
    assert item.startswith(place)
    assert item.endswith(" fixed")


@pytest.mark.parametrize(
    ("table", "key", "kept"),
    [("international", ["place", "line_type"], set()), ("short-numbers", ["number"], {"116xxx"})],
)
def test_the_2023_lists_restate_or_withdraw_every_earlier_row(table, key, kept):
    old, new = (
        {" ".join(row[column] for column in key) for row in rows(f"{edition}/{table}.csv")}
        for edition in ("2022-09-01", "2023-10-01")
    )
    assert old - new == kept


@pytest.mark.parametrize("edition", ["2022-09-01", "2023-10-01"])
def test_an_operators_row_costs_the_same_as_the_row_that_covers_it(quote, edition):
    places = {place["place"]: place for place in rows("places.csv")}
    operators = [
        (row, places[row["place"]]["note"].removeprefix("Covered by ").partition(":")[0])
        for row in rows(f"{edition}/international.csv")
        if places[row["place"]]["note"].startswith(("Covered", "An operator"))
    ]
    assert operators
    for row, covering in operators:
        country = places[row["place"]]["countries"] or places[covering]["countries"]
        mobile = phonenumbers.example_number_for_type(country.split()[0], PhoneNumberType.MOBILE)
        found = quote("digitel-250", f"+{mobile.country_code}{mobile.national_number}", edition)
        assert found.unit_price == int(row["price"]), row


def test_an_unmapped_row_costs_the_same_as_its_country():
    prices = {(row["place"], row["line_type"]): row["price"] for row in rows("2023-10-01/international.csv")}
    notes = {place["place"]: place["note"] for place in rows("places.csv")}
    unmapped = [key for key in prices if notes[key[0]].startswith("Unmapped") and prices[key] != "withdrawn"]
    assert len(unmapped) == 4
    for key in unmapped:
        assert prices[key] == prices[notes[key[0]].rpartition("fixed price of ")[2], "fixed"]
