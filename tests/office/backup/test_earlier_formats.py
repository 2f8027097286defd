"""Every release must read the data of all before it.

format-1.backup holds the store's values as the first release wrote them, for made-up subscribers. It is never
written again: a new format gets a file and a test of its own.
"""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from switch.office.api.tokens import all_tokens
from switch.office.billing.booked_fees import fees_in
from switch.office.change_log import read_changes
from switch.office.notices import outbox
from switch.office.porting.stored_orders import all_orders
from switch.office.provisioning.block_list import blocked_entries
from switch.office.provisioning.green_numbers import hosted_greens
from switch.office.quality.availability import availability
from switch.store import codec, keys
from switch.store.ledger.accounts import account_of, payments_in
from switch.store.tables.replica import remote_directory
from tests.rig.audio import heard

ANNA, BELA, TRUNK, MONTH = "+3617070001", "+3617070002", "+3617071000", "2024-11"
TAKEN = datetime(2024, 11, 12, 9, 3, 48, tzinfo=UTC)


@pytest.fixture
def restored(source):
    assert source.restore(Path(__file__).with_name("format-1.backup"))[1] == (5, 5, 6)
    return source


def test_format_1_opens_whole(restored):
    client, directory, second = restored.client, remote_directory(restored.client), int(TAKEN.timestamp())
    assert [cdr["charge"] for cdr in restored.export()] == ["0.00", "12.00", "6.00", "0.00", "0.00", "0.00"]
    assert restored.findings() == []
    lines = dict(directory.lines)
    assert (lines[ANNA].address, lines[ANNA].barring) == ("1134 Budapest, Példa utca 1.", ("premium",))
    assert (lines[TRUNK].range_end, lines[TRUNK].channels) == ("+3617071099", 5)
    assert directory.numbers["+3617070003"].new == "+3617070548"
    assert directory.stored_bindings[ANNA].flow.host == "203.0.113.10"
    assert [message.heard for message in directory.mailbox_of(lines[BELA])] == [False]
    assert list(codec.load_callback(client.hget(keys.CALLBACKS, ANNA)).carriers) == ["transit"]
    assert directory.ported.lookup("+36301112233", TAKEN).routing_number == "999001"
    assert [(order.number, order.recipient) for order in all_orders(client)] == [(BELA, "telekom")]
    assert blocked_entries(client) == [{"number": "+3690123456", "reason": "fraud"}]
    assert hosted_greens(client) == [{"number": "+3680123456", "line": TRUNK, "price": "10.00"}]
    balances = [account_of(client, line, MONTH).balance for line in (TRUNK, "+3617070548")]
    assert balances == [7, 6] and account_of(client, ANNA, MONTH).allowance_seconds == 120
    assert [payment.reference for payment in payments_in(client, MONTH)] == ["bank-1"]
    assert [fee.amount for fee in fees_in(client, MONTH)] == [500, 6000]
    assert outbox.claim(client, "webhook", second * 1000).event["type"] == "spending_warning"
    assert [(token.name, token.role) for token in all_tokens(client)] == [("billing", "read-only")]
    assert [change["action"] for change in read_changes(client, 10).items] == ["lines import"]
    assert availability(client, second - 200, second)[0].value == 100
    assert client.xpending("softswitch:cdr", "billing")["pending"] == 2


def test_the_lines_of_format_1_log_in_and_keep_their_settings_and_messages(restored, exchange):
    exchange.restart()
    anna, bela = exchange.device(ANNA[1:]), exchange.device(BELA[1:])
    assert anna.register().status == 200
    assert "Messages-Waiting: yes" in bela.register().body  # which follows a registration
    exchange.connect(anna, BELA, bela)[0].hang_up()
    assert exchange.cdrs()[-1]["withheld"]
    call = bela.dial("*97")
    call.acknowledge()
    exchange.wait(20)
    call.hang_up()
    assert "voicemail_anonymous" in heard(exchange)
    restored.archive_all()
    assert restored.findings() == []
