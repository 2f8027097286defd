"""The node's copy of the lines follows the replica, and survives what happens to its file."""

import json
from contextlib import closing

import pytest

from dialplan.barring import Status
from switch.faults import Faults
from switch.lines.directory import Binding
from switch.node.data_folder import DataFolder
from switch.node.line_cache_sync import LineCacheSync
from switch.sip.flow import Flow
from switch.store import keys
from switch.store.disk.line_cache import LineCache
from switch.store.tables.replica import Replica

ANNA, BELA = "+3617070001", "+3617070002"
BINDING = Binding("sip:a@192.0.2.7", Flow("udp", "udp:192.0.2.1:5060", "192.0.2.7", 5060), 2**50, "id", 1)


def row(number, **columns):
    return number, json.dumps({"number": number, "plan": "digitel-250", **columns}, separators=(",", ":"))


class Node:
    def __init__(self, folder):
        self.faults, self.replica = Faults(), Replica()
        self.keeper = LineCacheSync(folder, self.replica, self.faults)
        self.keeper.load()
        self.lines = self.replica.directory.lines


@pytest.fixture
def folder(tmp_path):
    with closing(DataFolder(tmp_path, Faults())) as made:
        yield made


@pytest.fixture
async def node(folder):
    made = Node(folder)
    made.replica.apply(keys.LINES, [row(ANNA, name='Kővári "Anna"\0\\ \U0001f4de'), row(BELA)])
    made.keeper.store_id = "first"
    assert await made.keeper.save()
    return made


async def test_the_next_start_knows_each_change_and_whose_store_it_was(node, folder):
    node.replica.apply(
        keys.LINES, [row(BELA, channels=2), *(row(f"+362{each:07}") for each in range(25_000))]
    )
    node.replica.apply(keys.BLOCKED, [("+1", "fraud"), ("+2", "")])
    await node.keeper.save()
    node.replica.apply(keys.BLOCKED, [("+1", None)])
    await node.keeper.save()
    after = Node(folder)
    assert after.replica.rows_of(keys.LINES) == node.replica.rows_of(keys.LINES)
    assert (after.replica.rows_of(keys.BLOCKED), after.keeper.store_id) == ({"+2": ""}, "first")
    assert LineCache(folder.path).path.stat().st_mode & 0o777 == 0o600


async def test_reading_the_same_lines_again_writes_nothing(node, folder):
    node.replica.apply(keys.LINES, list(node.replica.rows_of(keys.LINES).items()))
    assert not any(node.replica.unsaved.values())


async def test_a_line_that_the_store_lacks_keeps_emergency_calls_and_stays_whole_in_the_cache(node, folder):
    node.replica.apply(keys.LINES, [(BELA, None)] * 2)
    assert node.lines[BELA].status is Status.SUSPENDED and list(node.replica.missing) == [BELA]
    LineCache(folder.path).path.unlink()
    await node.keeper.save()
    assert Node(folder).lines[BELA].status is Status.ACTIVE
    node.replica.apply(keys.LINES, [row(BELA)])
    assert node.lines[BELA].status is Status.ACTIVE and not node.replica.missing


async def test_registrations_are_recalled_only_until_the_store_is_read(node, folder):
    for number in (ANNA, BELA):
        node.replica.directory.bind(number, BINDING)
    await node.keeper.save()
    after = Node(folder)
    await after.keeper.recall_bindings()
    assert after.replica.directory.bindings == {ANNA: BINDING, BELA: BINDING}
    after.replica.directory.bind(BELA, renewed := BINDING._replace(cseq=2))
    await after.keeper.drop_recalled_bindings()
    assert after.replica.directory.bindings == {BELA: renewed}


async def test_ported_numbers_that_went_while_it_was_stopped_leave_the_cache(node, folder):
    node.replica.port({"+363012": "a", "+363013": "b"}, whole=True)
    await node.keeper.save()
    after = Node(folder)
    after.replica.port({"+363013": "c"}, whole=True)
    await after.keeper.drop_old_shards()
    await after.keeper.save()
    assert list(LineCache(folder.path).pages(keys.PORTED)) == [{"+363013": "c"}]


@pytest.mark.parametrize("damage", [lambda data: b"junk" * 2000, lambda data: data[:4096] + bytes(8192)])
async def test_a_damaged_file_is_named_kept_and_written_again(node, folder, damage):
    path = LineCache(folder.path).path
    path.write_bytes(damaged := damage(path.read_bytes()))
    after = Node(folder)
    assert [fault.kind for fault in after.faults.present] == ["line_cache"]
    after.replica.apply(keys.LINES, [row(ANNA)])
    assert await after.keeper.save() and not after.faults.present
    assert list(Node(folder).lines) == [ANNA] and path.with_suffix(".damaged.sqlite").read_bytes() == damaged


async def test_a_write_that_fails_is_named_and_made_later(node, folder, monkeypatch):
    def full(*_):
        raise OSError("database or disk is full")

    node.replica.apply(keys.LINES, [row(BELA, channels=2)])
    with monkeypatch.context() as patch:
        patch.setattr(LineCache, "write", full)
        assert not await node.keeper.save() and "disk is full" in node.faults.present[0].cause
    assert await node.keeper.save() and Node(folder).lines[BELA].channels == 2


async def test_the_first_releases_copy_is_read_and_then_replaced(folder):
    spare = folder.path / "spare-lines.jsonl"
    spare.write_text(json.dumps([keys.LINES, [row(ANNA)]]) + "\n[torn")
    node = Node(folder)
    assert list(node.lines) == [ANNA]
    node.keeper.store_id = "first"
    await node.keeper.save()
    assert not spare.exists() and list(Node(folder).lines) == [ANNA]


async def test_a_row_that_the_store_has_damaged_or_older_does_not_replace_ours(node, folder):
    node.replica.apply(keys.REVISIONS, [(BELA, "200")])
    node.replica.reload(keys.REVISIONS, {BELA: None}, lines_since=100)
    damaged = row(ANNA, name="Anna")[1].replace("nn", "\0\0")
    node.replica.reload(keys.LINES, dict([(ANNA, damaged), row(BELA, channels=9)]), lines_since=100)
    await node.keeper.save()
    assert (node.replica.damaged, node.replica.outdated) == ({ANNA}, {BELA})
    for lines in (node.lines, Node(folder).lines):
        assert lines[ANNA].name.startswith("Kővári") and lines[BELA].channels == 1

    node.replica.reload(keys.REVISIONS, {BELA: None}, lines_since=300)  # all were imported again
    node.replica.reload(keys.LINES, dict([row(ANNA), row(BELA, channels=9)]), lines_since=300)
    assert not (node.replica.outdated or node.replica.damaged) and node.lines[BELA].channels == 9


def test_one_unreadable_row_keeps_no_other_from_being_read():
    replica = Replica()
    replica.apply(keys.LINES, [(ANNA, '{"kind":"trunk"'), row(BELA)])
    assert list(replica.directory.lines) == [BELA]
