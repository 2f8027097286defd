"""The quick ways to read a foreign number must agree with libphonenumber's own parser."""

import random

import phonenumbers
from phonenumbers import PhoneNumberType

from dialplan.numbers import NumberError
from rating.places import LineType, foreign_kind
from tests.rig.countries import HUNGARY


def foreign_numbers():
    chance = random.Random(1)
    for code in phonenumbers.COUNTRY_CODE_TO_REGION_CODE.keys() - {36}:
        for lead in ("", "", "", "0", "00", "1", "8"):
            for length in range(3, 12):
                yield f"+{code}{lead}{chance.randrange(10**length)}"[:16]
    for country in sorted(phonenumbers.SUPPORTED_REGIONS - {"HU"}):
        for kind in PhoneNumberType.values():
            if example := phonenumbers.example_number_for_type(country, kind):
                yield phonenumbers.format_number(example, phonenumbers.PhoneNumberFormat.E164)


def test_every_country_reads_the_same_either_way():
    accepted = 0
    for dialled in foreign_numbers():
        try:
            number = HUNGARY.numbering.normalise(dialled)
        except NumberError:
            continue
        accepted += 1
        parsed = phonenumbers.parse(dialled)
        # It takes off one national prefix at a time.
        while parsed != (
            again := phonenumbers.parse(
                phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)
            )
        ):
            parsed = again
        assert (
            phonenumbers.is_possible_number_with_reason(parsed) == phonenumbers.ValidationResult.IS_POSSIBLE
        )
        assert number == phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)
        kind = foreign_kind(number)
        assert kind.country == (phonenumbers.region_code_for_number(parsed) or "").replace("001", ""), dialled
        is_mobile = phonenumbers.number_type(parsed) == PhoneNumberType.MOBILE
        assert (kind.line_types[0] is LineType.MOBILE) == is_mobile, dialled
    assert accepted > 3000
