"""Importing ported.csv into a real store."""

from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from dialplan.porting import Port, unpack
from switch.errors import OperatorError
from switch.office.porting import ported_rows
from switch.office.porting.ported import import_ported
from switch.office.porting.ported_merge import Merger
from switch.store import keys
from switch.store.connection import connect_async
from switch.store.tables.mirror import Mirror
from switch.store.tables.replica import Replica, remote_directory
from tests.rig.countries import HUNGARY

NOW = datetime(2025, 1, 15, 12, tzinfo=UTC)
NUMBER = "+36301112222"
HEADER = "number,network,routing_number,effective_from,range_end"


@pytest.fixture
def load(client, table):
    def run(*rows, now=NOW, **options):
        return import_ported(client, HUNGARY, table("ported.csv", "\n".join([HEADER, *rows])), now, **options)

    return run


@pytest.fixture
def moves(client):
    def of_the_number():
        times = [
            datetime.fromtimestamp(move[2], UTC) for move in unpack(client.hget(keys.PORTED, NUMBER[:-4]))
        ]
        return [remote_directory(client).ported.lookup(NUMBER, at) for at in times]

    return of_the_number


@pytest.fixture
def networks(client):
    def of(*numbers, at=NOW):
        ported = remote_directory(client).ported
        return [port.network if (port := ported.lookup(number, at)) else None for number in numbers]

    return of


def spread(network, shards=1200):
    """Too many shards for one transaction."""
    return [f"+3630{index:03}{index:04},{network},," for index in range(min(shards, 1000))] + [
        f"+3620{index:03}0000,{network},," for index in range(shards - 1000)
    ]


def notices(client):
    return [change["numbers"] for _, change in client.xrange(keys.CHANGES)]


@pytest.mark.parametrize(
    ("written", "moment"),
    [
        ("", NOW),
        ("2024-07-01 20:00", datetime(2024, 7, 1, 18, tzinfo=UTC)),
        ("2024.12.01. 20:00", datetime(2024, 12, 1, 19, tzinfo=UTC)),
        ("2024-07-01T20:00:00Z", datetime(2024, 7, 1, 20, tzinfo=UTC)),
    ],
)
def test_an_empty_time_is_now_and_a_bare_one_is_budapest_time(load, moves, written, moment):
    assert load(f"06 30 111-2222,Yettel,999001,{written}").added == 1
    assert moves() == [Port(moment, "yettel", "999001")]


@pytest.mark.parametrize(
    ("written", "digits"),
    [
        ("", ""),
        ("999\u00a0001", "999001"),
        ("999001.0", "999001"),
        ("+36 (1) 999", "+361999"),
        ("0D1", "0D1"),
    ],
)
def test_routing_numbers(load, moves, written, digits):
    load(f"{NUMBER},yettel,{written},")
    assert moves()[0].routing_number == digits


def test_a_future_move_leaves_the_present_one(load, moves):
    load(f"{NUMBER},yettel,999001,")
    assert load(f"{NUMBER},digi,,2025-02-01").updated == 1
    assert [move.network for move in moves()] == ["yettel", "digi"]


def test_a_move_at_the_same_time_corrects_the_stored_one(load, moves):
    load(f"{NUMBER},yettel,999001,2025-02-01")
    load(f"{NUMBER},telekom,999002,2025-02-01")
    assert [move[1:] for move in moves()] == [("telekom", "999002")]


def test_the_same_file_a_day_later_changes_nothing(load, moves):
    rows = (f"{NUMBER},yettel,999001,", "+3612345678,invitel,999002,2024-10-01")
    load(*rows)
    assert str(load(*rows, now=NOW + timedelta(days=1))) == "0 added, 0 updated, 2 unchanged"
    assert [move.effective_from for move in moves()] == [NOW]


def test_a_dry_run_stores_nothing(load, client):
    assert load(f"{NUMBER},yettel,999001,", dry_run=True).added == 1
    assert client.keys() == []


def test_a_range_may_cross_shards_and_a_later_move_splits_it(load, networks):
    assert load("+3612349990,invitel,,2024-01-01,+3612360009").added == 10020
    assert str(load("+3612350005,Távközlő,,2024-06-01")) == "0 added, 1 updated, 0 unchanged"
    assert networks("+3612349989", "+3612349990", "+3612360009", "+3612360010") == [
        None, "invitel", "invitel", None,
    ]  # fmt: skip
    assert networks("+3612350004", "+3612350005", "+3612350006") == ["invitel", "távközlő", "invitel"]
    assert networks("+3612350005", at=datetime(2024, 3, 1, tzinfo=UTC)) == ["invitel"]


def test_a_full_import_removes_what_the_file_lacks(load, networks):
    load(f"{NUMBER},yettel,,", "+36301112223,yettel,,", "+3612345678,invitel,,", "+3612345679,invitel,,")
    rows, later = (f"{NUMBER},yettel,,", "+3612345679,telekom,,", "+36701234567,digi,,"), NOW + timedelta(1)
    assert load(*rows, now=later, full=True, dry_run=True).changes == [
        "remove +3612345678", "update +3612345679: telekom", "remove +36301112223", "add +36701234567: digi",
    ]  # fmt: skip
    assert str(load(*rows, now=later, full=True)) == "1 added, 1 updated, 1 unchanged, 2 removed"
    assert networks(NUMBER, "+36301112223", "+3612345678", at=later) == ["yettel", None, None]


def test_an_empty_file_cannot_wipe_the_table(load, networks):
    load(f"{NUMBER},yettel,,")
    with pytest.raises(OperatorError, match="no rows"):
        load(full=True)
    assert networks(NUMBER) == ["yettel"]


def test_a_small_import_announces_only_its_shards(load, client):
    load(f"{NUMBER},yettel,,", "+3612345678,invitel,,")
    assert notices(client) == ["+361234 +3630111"]


@pytest.mark.parametrize(("full", "other"), [(False, "invitel"), (True, None)])
def test_a_large_import_replaces_the_table_in_one_step(load, client, networks, monkeypatch, full, other):
    monkeypatch.setattr(ported_rows, "_MOVES_IN_MEMORY", 100)
    load("+3612345678,invitel,,")
    assert load(*spread("yettel"), full=full).added == 1200
    assert networks("+3612345678", "+36309990999", "+36201990000") == [other, "yettel", "yettel"]
    assert notices(client)[1:] == ["*"]
    assert sorted(client.keys()) == [keys.CHANGES, keys.PORTED] and client.ttl(keys.PORTED) == -1


def test_a_contradiction_at_the_end_of_a_large_import_leaves_nothing(load, client):
    with pytest.raises(OperatorError, match=r"row 1203, number '\+36701234567': row 1202 moves it"):
        load(*spread("yettel"), "+36701234560,digi,,,+36701234569", "+36701234567,telekom,,")
    assert client.keys() == []


def test_a_change_during_a_large_import_is_not_lost_and_sees_none_of_it(load, networks, monkeypatch):
    merge, merged = Merger.merge, []

    def interrupted(self, shard, *rest):
        merged.append(shard)
        if len(merged) == 1100:
            assert networks("+36200000000") == [None]
            load("+36200000001,invitel,,", "+3612345678,invitel,,")
        return merge(self, shard, *rest)

    monkeypatch.setattr(Merger, "merge", interrupted)
    assert load(*spread("yettel")).added == 1200
    assert networks("+36200000000", "+36200000001", "+3612345678") == ["yettel", "invitel", "invitel"]
    assert len(merged) == 1200 + 2 + 1


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("+442079460000,bt,,", "number", "only numbers of Hungary"),
        ("+36301113333,yettel,,,+36301113332", "range_end", "below the first"),
        ("+36301113333,yettel,,,+36701113333", "range_end", "another area"),
        ("112,yettel,,", "number", "a full number"),
        (f"{NUMBER},telekom,999002,", "number", "row 2 moves it elsewhere"),
        ("+36301113333,,999001,", "network", "name of the network"),
        ("+36301113333,yettel,999;lr,", "routing_number", "digits"),
        ("+36301113333,yettel,9.99E+05,", "routing_number", "scientific notation"),
        ("+36301113333,yettel,999001.00,", "routing_number", "decimal fraction"),
        ("+36301113333,yettel,,01/02/2025", "effective_from", "year first"),
        ("+36301113333,yettel,,2025-03-30 02:30", "effective_from", "skipped"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(load, client, row, column, cause):
    with pytest.raises(OperatorError, match=f"^ported.csv, row 3, {column}.*: .*{cause}"):
        load(f"{NUMBER},yettel,999001,", row)
    assert client.keys() == []


async def test_a_switch_never_takes_half_of_an_import_that_lands_while_it_reads(load, embedded_store):
    load(*spread("yettel"))
    replica, client = Replica(), connect_async(embedded_store.url, 30)
    hscan, pages = client.hscan, count()

    async def interrupted(table, *arguments, **options):
        if table == keys.PORTED and next(pages) == 10:
            load(*spread("telekom"))
        return await hscan(table, *arguments, **options)

    client.hscan = interrupted
    await Mirror(client, replica, "test").load(None)
    await client.aclose()
    found = {replica.directory.ported.lookup(row.partition(",")[0], NOW).network for row in spread("")}
    assert found == {"telekom"}


def test_ranges_that_pile_up_or_span_billions_are_refused(load, client):
    nested = (f"+3630111{each:04},yettel,,,+36301119999" for each in range(40))
    with pytest.raises(OperatorError, match=r"too many moves of the 10,000 numbers from \+36301110000"):
        load(*nested)
    whole = [f"+36{code}0000000,yettel,,,+36{code}9999999" for code in (20, 30, 70)]
    with pytest.raises(OperatorError, match="too many numbers in its ranges; the limit is 500,000,000"):
        load(*whole * 17)
    assert not client.exists(keys.PORTED)
    assert load(*whole).added == 30_000_000
