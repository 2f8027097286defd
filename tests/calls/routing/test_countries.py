"""What a call does differently from one country to the next."""

import pytest

from tests.rig.countries import CALLS, write_tariff
from tests.rig.exchange import TRANSIT


@pytest.fixture
def move_to(exchange):
    def move_to(country, network="", carrier="", **line):
        toml = f'[network]\ncountry = "{country}"\n{network}\n{write_tariff(exchange.folder)}'
        exchange.configure(toml, TRANSIT + carrier)
        return exchange.line(line.pop("number", None) or CALLS[country][0], plan="own", **line)

    return move_to


def user_of(uri):
    return uri.partition("sip:")[2].partition("@")[0]


@pytest.mark.parametrize(
    ("country", "dialled", "sent", "caller"),
    [
        ("DE", "901820", "030901820", "03023125001"),
        ("DE", "+3612345678", "003612345678", "03023125001"),
        ("GB", "+441534456789", "01534456789", "02079460001"),
        ("US", "5550123", "12025550123", "12025550101"),
        ("US", "+14165550123", "14165550123", "12025550101"),
        ("US", "+4930901820", "0114930901820", "12025550101"),
    ],
)
def test_a_national_carrier_gets_numbers_as_they_are_dialled(
    exchange, move_to, country, dialled, sent, caller
):
    phone = move_to(country, carrier='number_format = "national"\n')
    _, far = exchange.connect(phone, dialled, exchange.carrier)
    assert (user_of(far.invite["to"]), user_of(far.invite["p-asserted-identity"])) == (sent, caller)


@pytest.mark.parametrize(
    ("country", "called", "calling", "shown"),
    [
        ("DE", "03023125001", "01711234567", "+491711234567"),
        ("DE", "493023125001", "4930901820", "+4930901820"),
        ("GB", "02079460001", "0012025550123", "+12025550123"),
        ("US", "2025550101", "4165550123", "+14165550123"),
    ],
)
def test_a_carriers_numbers_are_read_by_the_countrys_plan(exchange, move_to, country, called, calling, shown):
    phone = move_to(country)
    _, far = exchange.connect(exchange.carrier, called, phone, sender=f"<sip:{calling}@carrier>")
    assert user_of(far.invite["from"]) == shown


@pytest.mark.parametrize(
    ("country", "number", "dialled", "callee", "call_class"),
    [
        ("IT", "390212345678", "0212345679", "+390212345679", "local"),  # the zero stays
        ("IT", "390212345678", "3912345678", "+393912345678", "mobile"),  # not +39 and eight digits
        ("ES", "34810123456", "810123457", "+34810123457", "long_distance"),  # no areas
        ("AR", "541123456789", "0111523456789", "+5491123456789", "mobile"),
        ("RU", "73011234567", "8104930901820", "+4930901820", "international"),
        ("RU", "73011234567", "87710009998", "+77710009998", "international"),  # Kazakhstan
        ("CA", "15062345678", "12025550123", "+12025550123", "international"),
    ],
)
def test_a_country_with_no_profile_dials_in_its_own_way(
    exchange, move_to, country, number, dialled, callee, call_class
):
    exchange.connect(move_to(country, number=number), dialled, exchange.carrier)[0].hang_up()
    assert exchange.cdr("callee", "class") == (callee, call_class)


@pytest.mark.parametrize(
    ("country", "dialled", "status"),
    [
        ("DE", "0171123", 484),
        ("US", "202555", 484),
        ("US", "21", 484),
        ("RO", "2345678", 484),
        ("GB", "04123456789", 404),
    ],
)
def test_a_number_that_is_cut_short_is_told_from_one_that_cannot_exist(move_to, country, dialled, status):
    assert move_to(country).dial(dialled).refusal().status == status


def test_barring_knows_the_neighbours_that_share_the_code_and_the_operators_own_mobiles(exchange, move_to):
    phone = move_to("US", 'mobile_prefixes = ["+1917555"]', barring="international mobile")
    assert [phone.dial(each).refusal().status for each in ("18765230123", "19175550123")] == [403, 403]
    assert exchange.connect(phone, "12125550123", exchange.carrier)


def test_a_suspended_line_reaches_the_emergency_numbers_of_its_country_alone(exchange, move_to):
    phone = move_to("GB", status="suspended")
    assert phone.dial("104").refusal().status != 200 and not exchange.carrier.find("INVITE")
    near, far = exchange.connect(phone, "999", exchange.carrier)
    near.hang_up()
    assert user_of(far.invite["to"]) == "999"


@pytest.mark.parametrize(
    ("country", "address", "civic"),
    [
        ("DE", "Musterweg 1a, 10115 Berlin", "A3>Berlin|RD>Musterweg|HNO>1a|PC>10115"),
        ("GB", "1 Example Street, London SW1A 1AA", "A3>London|RD>Example Street|HNO>1|PC>SW1A 1AA"),
        ("US", "1 Example Street, Springfield, IL 62701", "A1>IL|A3>Springfield|HNO>1|PC>62701"),
        ("RO", "Strada Exemplu 1, Cluj", "LOC>Strada Exemplu 1, Cluj"),
    ],
)
def test_an_emergency_callers_address_is_in_its_country(exchange, move_to, country, address, civic):
    phone = move_to(country, carrier="pidf_lo = true\n", address=address)
    phone.dial("112")
    exchange.wait(3)
    (invite, *_) = exchange.carrier.find("INVITE")
    assert all(f"<ca:{part}<" in invite.body for part in (f"country>{country}", *civic.split("|")))


def test_a_month_turns_by_the_countrys_clock(exchange, move_to):
    phone = move_to("US", 'timezone = "America/Los_Angeles"', spending_limit=50)
    country = exchange.config.country
    assert country.month_of(exchange.board.context.now().replace(month=12, day=1, hour=7)) == "2024-11"
    near, _ = exchange.connect(phone, "5550123", exchange.carrier)
    exchange.wait(1)
    near.hang_up()
    assert exchange.client.hgetall("softswitch:spend:2024-11") == {"+12025550101": "2"}
