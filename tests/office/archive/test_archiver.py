"""From the stream into either database, each CDR once."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
import redis
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from switch.errors import OperatorError
from switch.office.archive import cross_checks, ownership, rollback, schema
from switch.office.archive.history import History, open_history
from switch.office.archive.rollback import RollbackDetector
from switch.office.backup import refill
from switch.store.cdr import archive_progress, stream
from switch.store.cdr.search import Search
from switch.store.keys import CDR_STREAM
from tests.office.archive.records import BELA, record, records, settle


def test_the_migrations_make_the_schema_that_the_code_uses(node):
    with node.archive.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_newer_schema_is_refused(node, open_node, archive_toml):
    node.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(OperatorError, match=r"schema 9999.*upgrade softswitch"):
        open_node(archive_toml)


def test_a_replay_under_a_new_stream_id_is_archived_and_exported_once(node):
    first, second = settle(node.client, record(), record())
    node.client.xadd(CDR_STREAM, first)
    assert node.export() == [first, second]
    node.drain()
    node.client.xadd(CDR_STREAM, second)
    assert node.export() == [first, second]
    node.drain()
    assert node.archive.chain().position == 2
    assert node.findings() == []


def test_a_crash_between_the_commit_and_the_acknowledgement_doubles_nothing(node, monkeypatch):
    cdrs = settle(node.client, *records(5))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(archive_progress, "confirm", lambda *_: 1 / 0)
        node.archiver.move()
    assert (node.export(), node.findings()) == (cdrs, [])
    node.drain()
    assert (node.export(), node.archive.chain().position) == (cdrs, 5)


def test_what_a_dead_consumer_held_is_picked_up_in_order(node):
    cdrs = settle(node.client, *records(6))
    node.client.xreadgroup("archive", "gone", {CDR_STREAM: ">"}, count=4)
    assert archive_progress.archive_lag(node.client).records == 6
    assert node.export() == cdrs
    node.drain()
    assert archive_progress.archive_lag(node.client) == (0, 0)
    assert node.export() == cdrs


def test_the_lag_is_known_before_any_archiver_has_run(store_client):
    assert archive_progress.archive_lag(store_client) == (0, 0)
    store_client.xadd(CDR_STREAM, record(), f"{store_client.time()[0] - 100}000-0")
    lag = archive_progress.archive_lag(store_client)
    assert lag.records == 1 and lag.seconds >= 100


def test_unknown_fields_and_awkward_text_are_kept_and_hashed(node):
    odd = record(mos="4.2", sip_call_id_in="a\0b" * 3000, caller="Árvíztűrő\0" * 900)
    settle(node.client, odd)
    node.drain()
    assert (node.export(), node.findings()) == ([odd], [])
    node.sql("""UPDATE cdrs SET record = replace(record, '"4.2"', '"4.3"')""")
    assert {finding.kind for finding in node.findings()} == {"changed"}


def test_an_entry_that_is_no_cdr_blocks_nothing(node):
    node.client.xadd(CDR_STREAM, {"hello": "world"})
    (cdr,) = settle(node.client, record())
    node.drain()
    assert node.export() == [{"hello": "world"}, cdr]


def test_the_stream_keeps_its_newest_entries_and_what_any_group_still_needs(node):
    client = node.client
    client.xgroup_create(CDR_STREAM, "billing", "0")
    cdrs = settle(client, *records(300))
    node.drain()
    assert client.xlen(CDR_STREAM) == 300

    ((_, entries),) = client.xreadgroup("billing", "b", {CDR_STREAM: ">"})
    client.xack(CDR_STREAM, "billing", *(each for index, (each, _) in enumerate(entries) if index != 100))
    node.drain()
    assert 200 <= client.xlen(CDR_STREAM) < 230

    client.xack(CDR_STREAM, "billing", entries[100][0])
    node.drain()
    kept = list(stream.read_all(client))
    assert 50 <= len(kept) < 80 and kept == cdrs[-len(kept) :]
    assert node.export() == cdrs


def test_an_export_is_whole_though_the_stream_is_archived_and_trimmed_under_it(node):
    cdrs = settle(node.client, *records(10))
    node.drain()
    cdrs += settle(node.client, *records(300))
    with closing(History(node.archive, node.client)) as history:
        reader = history.matching(Search())
        first = next(reader)
        settle(node.client, *records(100))
        node.drain()
        assert [first, *reader] == cdrs


def test_export_filters_reach_both_the_archive_and_the_stream(node):
    def both(day):
        return settle(node.client, record(at=f"2024-11-0{day}"), record(BELA, at=f"2024-11-0{day}"))

    cdrs = both(2) + both(4)
    node.drain()
    cdrs += both(6)
    assert node.export(equal={"line": BELA}) == cdrs[1::2]
    assert node.export(since="2024-11-03") == cdrs[2:]
    assert node.export(equal={"line": BELA}, until="2024-11-03") == cdrs[1:2]
    assert node.export(since="2025") == []


def test_several_archivers_make_one_chain_in_the_streams_order(node, open_node, archive_toml, monkeypatch):
    monkeypatch.setattr("switch.office.archive.archiver.BATCH", 20)
    cdrs = settle(node.client, *records(600))
    nodes = [node, open_node(archive_toml), open_node(archive_toml)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda each: each.drain(), nodes))
    assert (node.export(), node.findings()) == (cdrs, [])


def test_a_second_archive_for_one_store_is_refused(open_node):
    node = open_node("")
    with pytest.raises(OperatorError, match="another archive"):
        open_node("", folder="elsewhere")
    node.client.delete(archive_progress.ANCHOR)
    assert open_node("", folder="elsewhere").findings() == []


def test_postgresql_takes_over_the_sqlite_archive(open_node, postgres):
    small = open_node("[archive]\nstream_entries = 1")
    cdrs = settle(small.client, *records(100))
    small.drain()
    cdrs += settle(small.client, record())
    large = open_node(f'[archive]\nurl = "{postgres.new_database()}"')
    large.drain()
    assert (large.export(), large.findings()) == (cdrs, [])


def test_whole_months_expire_and_the_rest_still_verifies(node):
    old = settle(node.client, *records(3, at="2022-10-15"))
    kept = settle(node.client, record(at="2022-10-31T23:00:01"), record())  # November in Budapest
    node.drain()
    assert (node.archiver.expire("2024-10"), node.export()) == (0, old + kept)
    assert (node.archiver.expire("2024-11"), node.export()) == (3, kept)
    assert node.findings() == []
    assert (node.archiver.expire("2030-01"), node.export()) == (2, [])
    new = settle(node.client, record(at="2030-01-02"))
    node.drain()
    assert (node.export(), node.findings()) == (new, [])


def test_a_database_that_is_away_is_named_without_its_password(open_node, tmp_path):
    with pytest.raises(OperatorError, match=r"the archive at .*/calls failed") as failure:
        open_node(f'[archive]\nurl = "postgresql://me:hunter2@/calls?host={tmp_path}"')
    assert "hunter2" not in str(failure.value)


def test_after_a_restore_the_stream_gives_back_what_it_still_has(node):
    cdrs = settle(node.client, *records(5))
    node.drain()
    node.sql(
        "UPDATE chain SET position = 3, hash = (SELECT hash FROM cdrs WHERE position = 3)",
        "DELETE FROM cdrs WHERE position > 3",
    )
    node.client.xgroup_setid(CDR_STREAM, "archive", "0")
    node.drain()
    assert node.export() == cdrs
    assert [finding.subject for finding in node.findings()] == ["records 4 to 5"]


def test_a_store_that_unarchived_cdrs_have_filled_is_drained(open_node, store_client):
    cdrs = settle(store_client, *records(3000))
    store_client.config_set("maxmemory", store_client.info("memory")["used_memory"] - 300_000)
    try:
        with pytest.raises(redis.OutOfMemoryError):
            store_client.set("a", 1)
        node = open_node("")
        node.drain()
        assert store_client.set("a", 1) and node.export() == cdrs
    finally:
        store_client.config_set("maxmemory", 0)


@pytest.mark.parametrize("replayed", [3, 2])
def test_what_a_failover_dropped_is_named_only_if_no_node_sends_it_again(
    node, store_client, monkeypatch, replayed
):
    settle(store_client, record())
    node.drain()
    anchor, now = store_client.hgetall(archive_progress.ANCHOR), datetime.now(UTC).isoformat()
    first, *rest = settle(store_client, *(record() | {"ended_at": now} for _ in range(3)))
    node.drain()
    store_client.hset(archive_progress.ANCHOR, mapping=anchor)
    store_client.delete("softswitch:settled")
    watch = RollbackDetector(node.archive, store_client, is_replayed=True)
    assert watch.look() is None

    watch.saw([first["id"]])
    store_client.zadd("softswitch:settled", {each["id"]: 1 for each in rest[: replayed - 1]})
    cross_checks.advance_anchor(node.archive, store_client)  # as the next batch does
    assert watch.look() is None
    monkeypatch.setattr(rollback, "time", SimpleNamespace(monotonic=lambda: math.inf))
    found = watch.look()
    assert found is None if replayed == 3 else "forgotten 1 or more calls" in found


def test_a_store_that_has_gone_back_in_time_is_named_and_accepting_it_mends_the_totals(node, store_client):
    settle(store_client, *records(3))
    node.drain()
    snapshot = {
        key: store_client.execute_command("DUMP", key, NEVER_DECODE=[]) for key in store_client.scan_iter()
    }
    settle(store_client, *records(2))
    node.drain()
    assert node.findings() == []
    for key, value in snapshot.items():
        store_client.restore(key, 0, value, replace=True)
    settle(store_client, *records(4))  # more than it has forgotten
    node.drain()
    assert [finding.kind for finding in node.findings()] == ["store", "total"]
    assert "gone back in time" in node.findings()[0].detail
    refill.accept(node.config, store_client, node.archive)
    node.drain()
    assert node.findings() == [] and len(node.export()) == 9


def test_a_new_archive_begins_with_what_the_stream_still_has(open_node):
    node = open_node("")
    cdrs = settle(node.client, *records(3))
    node.drain()
    node.client.delete(archive_progress.ANCHOR)
    new = open_node("", folder="elsewhere")
    new.drain()
    assert (new.export(), new.findings()) == (cdrs, [])


def test_a_copy_of_a_sqlite_archive_neither_archives_nor_is_read_once_it_is_behind(open_node, tmp_path):
    shared = '[store]\nurl = "redis://127.0.0.1/0"'
    first = open_node(shared)
    settle(first.client, record())
    first.drain()
    first.sql("PRAGMA wal_checkpoint")
    shutil.copytree(tmp_path / "var", tmp_path / "copy")
    copy = open_node(shared, folder="copy")

    def claims(node):
        return ownership.claim(node.config, node.client, node.archive)

    assert (claims(first), claims(copy)) == (True, False)
    first.client.delete("softswitch:archiver:at-work")  # it has stopped, as when data_dir is moved
    assert (claims(copy), claims(first)) == (True, False)
    settle(first.client, record())
    copy.drain()
    first.client.delete("softswitch:archiver:at-work")
    with pytest.raises(OperatorError, match="an old copy"):
        claims(first)
    with pytest.raises(OperatorError, match="an old copy"), open_history(first.config, first.client):
        pass
