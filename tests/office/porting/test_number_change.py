"""Number changes, with calls through a whole switch. Its clock starts on 2024-11-12."""

from decimal import Decimal

import pytest

from dialplan.port_orders import Direction
from switch.clock import to_datetime
from switch.errors import OperatorError
from switch.lines.numbers import HostedGreen, VoiceMessage
from switch.office.archive.audit import audit
from switch.office.archive.database import open_archive
from switch.office.billing.booked_fees import fees_in
from switch.office.billing.monthly import open_statements
from switch.office.porting.number_change import change_number, describe_number, held_numbers
from switch.office.porting.orders import PortOrderService, timetable_of
from switch.office.provisioning.green_numbers import host_green
from switch.office.provisioning.lookup import stored_line
from switch.store import codec, keys
from switch.store.ledger.accounts import account_of
from tests.rig.countries import HUNGARY
from tests.rig.device import PASSWORD
from tests.rig.exchange import shipped_tariffs

ANNA, NEW, MOBILE = "+3617070001", "+3617072345", "06301234567"


def now(exchange):
    return to_datetime(exchange.clock.wall())


def change(exchange, old=ANNA, new=NEW, **options):
    exchange.wait()
    done = change_number(
        exchange.client, exchange.config, shipped_tariffs(), old, new, now(exchange), **options
    )
    exchange.link.refresh()
    return done


def held(exchange):
    return [tuple(each.values())[:3] for each in held_numbers(exchange.client, HUNGARY, now(exchange))]


def talk(exchange, device, seconds):
    call, _ = exchange.connect(device, MOBILE, exchange.carrier)
    exchange.wait(seconds)
    call.hang_up()
    exchange.wait()


def test_the_subscriber_goes_on_under_the_new_number_with_the_same_settings(exchange, anna):
    exchange.key(anna, "*31#")
    assert change(exchange, password=PASSWORD).password is None
    assert stored_line(exchange.client, HUNGARY, ANNA).has_ended(exchange.clock.wall())
    phone = exchange.device(NEW[1:])
    assert phone.register().status == 200
    talk(exchange, phone, 10)
    assert exchange.cdr("line", "withheld") == (NEW, True)


def test_one_statement_has_both_numbers_the_fees_and_each_day_once_and_the_audit_agrees(exchange, anna):
    talk(exchange, anna, 100)
    change(exchange, new="+3617072200")
    with open_statements(exchange.config, exchange.client, shipped_tariffs(), "2024-11") as statements:
        (statement,) = statements
    items = [item for part in statement.lines for item in part.items]
    assert [item.days for item in items if item.days] == [11, 19]
    assert sorted(item.gross for item in items if item.heading == "one_off_fee") == [6000, 12000]
    with open_archive(exchange.config) as archive:
        assert not audit(archive, exchange.client, shipped_tariffs()).findings


def test_a_new_number_brings_no_fresh_minutes_or_spending_limit(exchange):
    pbx = exchange.trunk(ANNA[1:], "", plan="universal", spending_limit=1)
    talk(exchange, pbx, 104 * 60)
    change(exchange)
    talk(exchange, pbx, 120)
    assert exchange.cdrs()[1]["allowance_seconds"] == 60
    charge = Decimal(exchange.cdrs()[1]["charge"])
    change(exchange, NEW, "+3617073456")
    accounts = [account_of(exchange.client, each, "2024-11") for each in (NEW, "+3617073456")]
    assert [(each.balance, each.allowance_seconds) for each in accounts] == [(0, 0), (charge, 105 * 60)]
    pbx.dial(MOBILE)
    exchange.wait(60)
    assert exchange.cdrs()[2]["end_reason"] == "spending_limit"
    with open_archive(exchange.config) as archive:
        assert not audit(archive, exchange.client, shipped_tariffs()).findings


def test_the_old_number_is_held_back_for_six_months(exchange, anna):
    exchange.clock.set_wall("2024-12-31T10:00:00+01:00")
    assert change(exchange, free=True).held_until.isoformat() == "2025-06-30T10:00:00+02:00"
    assert fees_in(exchange.client, "2024-12") == []
    assert describe_number(exchange.client, shipped_tariffs(), ANNA, now(exchange))["held_until"]
    with pytest.raises(OperatorError, match="held back"):
        exchange.provision({"number": ANNA, "ends": ""})
    exchange.clock.set_wall("2025-06-30T10:00:00+02:00")
    assert held(exchange) == []


@pytest.mark.parametrize(
    ("listing", "announce", "announced"),
    [("normal", None, True), ("normal", False, False), ("secret", None, False), ("secret", True, True)],
)
def test_who_is_announced(exchange, listing, announce, announced):
    exchange.line(ANNA[1:], listing=listing)
    assert len(change(exchange, announce=announce).password) == 16
    assert held(exchange) == [(ANNA, NEW, announced)]


def test_voice_messages_follow_the_subscriber(exchange, anna):
    message = VoiceMessage(**dict.fromkeys(VoiceMessage._fields, 1))
    exchange.client.hset(keys.MAILBOXES, ANNA, stored := codec.dump([message._asdict()]))
    change(exchange)
    assert exchange.client.hgetall(keys.MAILBOXES) == {NEW: stored}


def test_a_second_change_that_is_not_announced_silences_the_first(exchange, anna):
    change(exchange)
    change(exchange, NEW, "+3617073456", announce=False)
    assert held(exchange) == [(ANNA, "+3617073456", False), (NEW, "+3617073456", False)]


def test_a_trunk_takes_its_block_its_address_and_its_green_numbers(exchange, anna):
    pbx = exchange.trunk("3617071000", "3617071009")
    host_green(exchange.client, exchange.config, "0680123456", "3617071003", Decimal(10), now(exchange))
    assert change(exchange, pbx.user, "+3617075550").password is None
    assert stored_line(exchange.client, HUNGARY, "+3617075550").range_end == "+3617075559"
    assert held(exchange)[-1] == ("+3617071009", "+3617075559", True)
    assert exchange.link.directory.numbers["+3680123456"] == HostedGreen("+3617075553", 10)
    talk(exchange, pbx, 10)
    assert exchange.cdr("line") == "+3617075550"


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        (ANNA, "another line"),
        ("+3617071050", "inside the range"),
        ("+3612345678", "ported to telekom"),
        ("+3617070002", "another line"),
        ("+36211234567", "nomadic"),
        (MOBILE, "geographic"),
    ],
)
def test_a_number_that_cannot_be_given(exchange, anna, bela, new, cause):
    exchange.trunk()
    exchange.port("+3612345678", "telekom", effective_from="2025-01-01")
    before = exchange.client.hgetall(keys.LINES)
    with pytest.raises(OperatorError, match=cause):
        change(exchange, new=new)
    assert exchange.client.hgetall(keys.LINES) == before and fees_in(exchange.client, "2024-11") == []


def test_not_during_a_call_or_a_port(exchange, anna, carrier):
    call, _ = exchange.connect(anna, MOBILE, carrier)
    with pytest.raises(OperatorError, match="in a call"):
        change(exchange)
    call.hang_up()
    desk = PortOrderService(exchange.client, HUNGARY, timetable_of(shipped_tariffs()), "digi", now(exchange))
    desk.place(Direction.OUT, ANNA, "telekom")
    with pytest.raises(OperatorError, match="porting order"):
        change(exchange)


def test_not_while_the_emergency_service_may_call_back(exchange, anna):
    exchange.client.hset(keys.CALLBACKS, ANNA, f'[["transit"],{exchange.clock.wall() + 1000}]')
    with pytest.raises(OperatorError, match="emergency"):
        change(exchange)
    exchange.wait(1)
    assert change(exchange).new == NEW


def test_the_new_password_is_judged_like_an_imported_one(exchange, anna):
    with pytest.raises(OperatorError, match="password: too long; the limit is 255"):
        change(exchange, password="x" * 256)
    assert "easy to guess" in change(exchange, password="1").warnings[0]
