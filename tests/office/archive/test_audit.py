"""What the audit finds, and what it must not."""

from decimal import Decimal

import pytest

from switch.office.archive import reconciliation, schema
from switch.office.archive.schema import cdrs, chain
from switch.store.keys import CDR_STREAM
from tests.office.archive.records import ANNA, BELA, record, records, settle

_COLUMNS = "hash, id, started_at, line, call_class, direction, answered, callee, sip_in, sip_out, record"


@pytest.fixture
def filled(node):
    """Free calls that have left the stream, so that only the chain can speak for them."""
    settle(node.client, *records(10, to=BELA))
    node.drain()
    node.client.xtrim(CDR_STREAM, 0, approximate=False)
    assert node.findings() == []
    return node


def found(node):
    return [(finding.kind, finding.subject.partition(" (")[0]) for finding in node.findings()]


def hash_at(position):
    return f"(SELECT hash FROM cdrs WHERE position = {position})"


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        (
            ["UPDATE cdrs SET record = replace(record, 'transit', 'x') WHERE position = 4"],
            [("changed", "record 4")],
        ),
        (["UPDATE cdrs SET record = '[1' WHERE position = 4"], [("changed", "record 4")]),
        (["UPDATE cdrs SET line = '+361' WHERE position = 4"], [("changed", "record 4")]),
        (["DELETE FROM cdrs WHERE position = 1"], [("missing", "record 1")]),
        (["DELETE FROM cdrs WHERE position IN (5, 6)"], [("missing", "records 5 to 6")]),
        (
            [f"UPDATE chain SET position = 8, hash = {hash_at(8)}", "DELETE FROM cdrs WHERE position > 8"],
            [("missing", "records 9 to 10")],
        ),
        (
            [
                f"UPDATE chain SET expired_position = 2, expired_hash = {hash_at(2)}",
                "DELETE FROM cdrs WHERE position < 3",
            ],
            [("missing", "records 1 to 2")],
        ),
    ],
    ids=["text", "not-json", "column", "oldest", "middle", "newest", "false-expiry"],
)
def test_damage_is_found_and_later_records_do_not_cover_it(filled, statements, expected):
    filled.sql(*statements)
    assert found(filled) == expected
    settle(filled.client, record())
    filled.drain()
    assert found(filled) == expected


def test_a_doubled_record(filled):
    filled.sql(
        "DROP INDEX cdrs_id",
        f"INSERT INTO cdrs (position, {_COLUMNS}) SELECT 11, {_COLUMNS} FROM cdrs WHERE position = 3",
    )
    assert [kind for kind, _ in found(filled)] == ["changed", "doubled"]


def test_a_chain_that_is_hashed_again_differs_from_the_anchor(filled):
    with filled.archive.writing() as (connection, state):
        digest = state.expired_hash
        for row in connection.execute(cdrs.select().order_by(cdrs.c.position)).all():
            text = row.record.replace("transit", "other")
            digest = schema.link(digest, text)
            connection.execute(
                cdrs.update().where(cdrs.c.position == row.position).values(record=text, hash=digest)
            )
        connection.execute(chain.update().values(hash=digest))
    assert found(filled) == [("changed", "record 10")]
    settle(filled.client, record())
    filled.drain()
    assert found(filled) == [("changed", "record 11")]


def test_a_record_that_somebody_else_acknowledged_is_missing(node):
    (cdr,) = settle(node.client, record(to=BELA))
    node.client.xreadgroup("archive", "stray", {CDR_STREAM: ">"}, noack=True)
    assert found(node) == [("missing", f"CDR {cdr['id']}")]


def test_each_kind_of_call_is_priced_as_it_was(open_node):
    node = open_node("")
    free = {"charge": "0.00", "net": "0.00", "vat": "0.00", "unit_price": "0.00"}
    green = {"class": "green", "unit_price": "12.70", "charge": "25.40", "net": "20.00", "vat": "5.40"}
    settle(
        node.client,
        *(record(to=number) for number in ("112", "1357", "0043123456789", "0680123456", "0612345678")),
        record(seconds=0),
        record(at="2024-11-30T23:00:02"),
        record(BELA, plan="universal", seconds=200, allowance_left=120),
        record(direction="incoming", **free),
        record(direction="incoming", seconds=61, **green),
        record(**free, **{"class": "service"}),
        record(**free, **{"class": "feature_code"}),
    )
    assert node.findings() == []
    node.drain()
    assert node.findings() == []


def test_wrong_prices_totals_and_allowances(open_node):
    node = open_node("")
    dear, _, _ = settle(
        node.client,
        record(charge="7.00"),
        *records(2, line=BELA, plan="universal", seconds=3600, allowance_left=3600),
    )
    node.client.hincrby("softswitch:spend:2024-11", ANNA, 1)
    node.client.hincrby("softswitch:allowance:2024-11", BELA, 60)
    node.client.hset("softswitch:spend:2024-10", BELA, 600)
    assert [tuple(finding) for finding in node.findings()] == [
        ("total", f"{BELA} in 2024-10", "the CDRs charge 0.00 Ft, and the store has 6.00"),
        ("price", f"CDR {dear['id']}", "charge is 7.00, and the tariff gives 6.00"),
        ("allowance", f"{BELA} in 2024-11", "7200 included seconds were used, and the plan has 6300"),
        ("total", f"{ANNA} in 2024-11", "the CDRs charge 7.00 Ft, and the store has 7.01"),
        ("total", f"{BELA} in 2024-11", "the CDRs use 7200 included seconds, and the store has 7260"),
    ]


def test_calls_that_end_between_its_reads_raise_no_alarm(node, monkeypatch):
    def busy(read):
        def wrapped(*arguments):
            settle(node.client, *records(40), record(BELA, plan="universal", allowance_left=60))
            node.drain()
            settle(node.client, record())
            return read(*arguments)

        return wrapped

    settle(node.client, record())
    for name in ("_totals", "History", "_reprice"):
        monkeypatch.setattr(reconciliation, name, busy(getattr(reconciliation, name)))
    assert node.findings() == []


def test_real_calls_reconcile_while_one_is_using_included_minutes(exchange, carrier, open_node):
    node = open_node("")
    phone = exchange.line("3617070001", plan="universal")
    for seconds in (6200, 200):
        call, _ = exchange.connect(phone, "06301234567", carrier)
        exchange.wait(seconds)
        assert node.findings() == []
        call.hang_up()
        exchange.wait(1)
        node.drain()
        assert node.findings() == []
    used = [(cdr["allowance_seconds"], Decimal(cdr["charge"]) > 0) for cdr in node.export()]
    assert used == [("6240", False), ("60", True)]
