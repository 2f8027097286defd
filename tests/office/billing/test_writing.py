"""The quick ways to write an amount and a number give what the libraries do."""

from decimal import Decimal

import phonenumbers
from babel.numbers import format_decimal

from countries import known
from switch.config.country import DEFAULT_COUNTRY, build_country


def test_every_country_writes_as_the_libraries_do():
    for code in sorted(set(known.REGIONS) - {DEFAULT_COUNTRY}):
        country = build_country(code)
        writing, amount = country.writing("en"), Decimal("-123456.789")
        assert writing.amount(amount, 3) == format_decimal(amount, locale=writing.locale), code
        assert writing.currency_name, code
        for kind in phonenumbers.supported_types_for_region(code):
            example = phonenumbers.example_number_for_type(code, kind)
            number = phonenumbers.format_number(example, phonenumbers.PhoneNumberFormat.E164)
            assert writing.number(number) == country.numbering.written(number), code
