import gzip
import json
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count

import pytest
import redis
from redis.client import NEVER_DECODE

from switch.errors import OperatorError
from switch.office.archive import schema
from switch.office.archive.archiver import Archiver
from switch.office.backup import values
from switch.office.backup.staging import Staging
from switch.office.billing.payments import record_payment
from switch.store.cdr.archive_progress import archive_lag
from switch.store.ledger.accounts import account_of, payments_in
from tests.office.archive.records import ANNA, record, records, settle
from tests.rig.store import held
from tests.system.live.installation import Installation
from tests.system.live.parties import CALLER, MOBILE, call
from tests.system.live.sipp import answerer, shipped
from tests.system.live.waiting import until


@pytest.fixture
def path(tmp_path):
    return tmp_path / "switch.backup"


@pytest.fixture
def taken(source, path):
    source.client.hset("softswitch:settings", ANNA, '{"withhold":"1"}')
    settle(source.client, *records(30))
    source.archive_all()
    source.back_up(path)
    return path


def assert_empty(site):
    assert site.client.keys() == [] and site.export() == []


def rewrite(path, change):
    lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
    path.write_bytes(gzip.compress(b"".join(change(lines))))


def test_every_type_of_key_moves_to_another_store_and_back(source, target, open_site, path):
    client, many = source.client, [f"név{index}" for index in range(1200)]
    client.set("softswitch:uptime:20000", bytes(range(256)), ex=5000)
    client.hset("softswitch:a-hash", mapping=dict.fromkeys(many, "ő"))
    client.sadd("softswitch:a-set", *many)
    client.zadd("softswitch:notices:seen", {name: 1_730_000_000_000.5 + len(name) for name in many})
    client.rpush("softswitch:a-list", *many)
    client.xgroup_create("softswitch:events", "notices", mkstream=True)
    lasting = client.keys()
    for key in "softswitch:attempt:1", "softswitch:live:2024-11", "softswitch:trace:1", "somebody:else":
        client.set(key, "1")

    def content(site):
        client = site.client
        return (
            client.execute_command("GET", "softswitch:uptime:20000", **{NEVER_DECODE: True}),
            client.pexpiretime("softswitch:uptime:20000"),
            client.hgetall("softswitch:a-hash"),
            client.smembers("softswitch:a-set"),
            client.zrange("softswitch:notices:seen", 0, -1, withscores=True),
            client.lrange("softswitch:a-list", 0, -1),
            [group["name"] for group in client.xinfo_groups("softswitch:events")],
        )

    expected = content(source)
    source.back_up(path)
    target.restore(path)
    assert set(target.client.keys()) == {*lasting, "softswitch:cdr"} and content(target) == expected
    target.back_up(path)
    client.flushall()
    open_site(client, "again").restore(path)
    assert content(source) == expected
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("target", ["postgres"], indirect=True)
def test_cdrs_move_to_postgres_and_back_and_consumers_go_on_where_they_were(source, target, open_site, path):
    cdrs = settle(source.client, *records(1300))
    source.archive_all()
    cdrs += settle(source.client, *records(10))
    newest = source.client.xrevrange("softswitch:cdr", count=11)[::-1]
    source.client.xgroup_create("softswitch:cdr", "billing", newest[0][0])
    source.client.xreadgroup("billing", "worker", {"softswitch:cdr": ">"}, count=4)
    source.client.xack("softswitch:cdr", "billing", newest[1][0])
    source.back_up(path)
    target.restore(path)

    assert target.export() == cdrs and target.findings() == []
    assert archive_lag(target.client).records == 10
    for position, expected in ("0", newest[2:5]), (">", newest[5:]):
        assert target.client.xreadgroup("billing", "worker", {"softswitch:cdr": position})[0][1] == expected
    cdrs += settle(target.client, record())
    target.archive_all()
    target.back_up(path)
    source.client.flushall()
    (again := open_site(source.client, "again")).restore(path)
    assert again.export() == cdrs and again.findings() == [] and again.archive.chain().position == 1311


def test_calls_that_end_at_every_step_of_a_backup_leave_a_clean_audit(
    exchange, open_site, target, meddled, path
):
    source = open_site(exchange.client, "source", "stream_entries = 10")
    pbx = exchange.trunk(channels=10)
    talker = exchange.line("3617070001", plan="universal", channels=2)
    exchange.connect(talker, MOBILE, exchange.carrier)  # it lasts, and holds included minutes
    archiver = Archiver(source.config, source.client, source.archive)

    def talk(_):
        for device in pbx, talker:
            outgoing, _ = exchange.connect(device, MOBILE, exchange.carrier)
            exchange.wait(1)
            outgoing.hang_up()
        exchange.wait()
        archiver.move()

    talk(None)
    source.back_up(path, meddled(talk))
    target.restore(path)
    cdrs = target.export()
    assert 2 < len(cdrs) < len(everything := source.export()) and cdrs == everything[: len(cdrs)]
    assert target.findings() == [] and held(target.client) == []
    assert account_of(target.client, "+3617071000", "2024-11").spent == 3 * len(cdrs)
    assert account_of(target.client, ANNA, "2024-11").allowance_seconds == 30 * len(cdrs)


def test_a_stream_that_is_trimmed_under_the_backup_is_read_again(source, target, meddled, path):
    cdrs, bursts = settle(source.client, *records(5)), count()

    def burst(command):
        if command[0] == "EVAL" and "HSCAN" in command[1] and next(bursts) < 2:
            cdrs.extend(settle(source.client, *records(300)))
            source.archive_all()

    source.back_up(path, meddled(burst))
    target.restore(path)
    assert target.export() == cdrs and len(cdrs) == 605 and target.findings() == []


def test_retention_may_work_during_a_backup(source, target, meddled, path):
    settle(source.client, *records(5), *records(3, at="2025-06-05T09:00:00"))
    source.archive_all()
    archiver = Archiver(source.config, source.client, source.archive)
    source.back_up(path, meddled(lambda command: command[0] == "HLEN" and archiver.expire("2027-02")))
    target.restore(path)
    assert len(target.export()) == 3 and target.findings() == []


@pytest.mark.parametrize(("payments", "warned"), [(3, []), (1000, ["payments"])])
def test_a_payment_is_never_half_in_without_a_warning(
    exchange, anna, source, target, meddled, path, payments, warned
):
    left, now = list(range(payments)), datetime(2024, 11, 5, tzinfo=UTC)

    def pay(command=("SSCAN",)):
        if command[0] == "SSCAN" and left:
            record_payment(source.client, source.config, ANNA, Decimal(10), f"bank-{left.pop()}", now)

    pay()
    assert source.back_up(path, meddled(pay))[1] == warned
    target.restore(path)
    if not warned:
        assert account_of(target.client, ANNA, "2024-11").paid == 30
        assert len(payments_in(target.client, "2024-11")) == 3


def test_what_an_audit_would_find_is_not_covered_up(source, target, path):
    settle(source.client, *records(5))
    source.archive_all()
    source.sql("UPDATE cdrs SET record = 'x' WHERE position = 2", "DELETE FROM cdrs WHERE position = 4")
    source.back_up(path)
    target.restore(path)
    assert target.findings() == source.findings() != []


def test_the_backup_knows_every_table_of_the_archive():
    assert set(schema.metadata.tables) == {"cdrs", "chain"}, "add the new table to office/backup/archived.py"


def test_a_cut_off_or_damaged_file_restores_nothing(taken, target):
    whole = taken.read_bytes()
    cut = [whole[:length] for length in (*range(0, len(whole), 97), len(whole) - 1)]
    flipped = [whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :] for at in range(12, len(whole), 97)]
    for content in *cut, *flipped, b"number,plan\n", gzip.compress(b"number,plan\n"):
        taken.write_bytes(content)
        with pytest.raises(
            OperatorError, match=r"switch.backup is (cut off|damaged|not a softswitch backup)"
        ):
            target.restore(taken)
    assert_empty(target)


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: lines[:-1],
        lambda lines: lines[:2] + lines[3:],
        lambda lines: [*lines[:-2], b'["hash"]\n', lines[-1]],
    ],
)
def test_a_file_that_is_wrong_inside_its_gzip_restores_nothing(taken, target, change):
    rewrite(taken, change)
    with pytest.raises(OperatorError, match="damaged"):
        target.restore(taken)
    assert_empty(target)


@pytest.mark.parametrize(
    ("field", "value"), [("format", 99), ("store_format", 99), ("archive_schema", "0099")]
)
def test_a_newer_format_is_refused(taken, target, field, value):
    def newer(lines):
        mark, header = json.loads(lines[0])
        return [json.dumps([mark, header | {field: value}]).encode() + b"\n", *lines[1:]]

    rewrite(taken, newer)
    with pytest.raises(OperatorError, match=f"{value}, and this version reads .*upgrade softswitch"):
        target.restore(taken)
    assert_empty(target)


def test_only_an_empty_installation_is_restored_into(taken, target):
    target.client.hset("softswitch:lines", ANNA, "{}")
    with pytest.raises(OperatorError, match="the store has softswitch:lines"):
        target.restore(taken)
    target.client.flushall()
    target.archive_all()  # as a switch that has run, and had no call
    target.restore(taken)
    assert target.findings() == []
    target.client.flushall()
    target.sql("UPDATE chain SET identity = 'another'")
    with pytest.raises(OperatorError, match=r"the archive at .* has CDRs"):
        target.restore(taken)
    assert target.client.keys() == []


def test_an_archive_that_has_outlived_its_store_stays_and_the_totals_catch_up(taken, source):
    settle(source.client, *records(5), record(at="2024-12-05T09:00:00"))
    source.archive_all()
    source.client.flushall()
    assert [finding.kind for finding in source.findings()][:1] == ["store"]
    source.restore(taken)
    source.archive_all()
    assert len(source.export()) == 36 and source.findings() == []
    assert [account_of(source.client, ANNA, month).spent for month in ("2024-11", "2024-12")] == [210, 6]
    assert source.client.hget("softswitch:settings", ANNA)


def test_a_restore_that_lost_the_store_at_its_last_step_can_be_repeated(taken, target, monkeypatch):
    def lost(*_, **__):
        raise redis.ConnectionError("gone")

    with monkeypatch.context() as patch, pytest.raises(OperatorError, match="restore again"):
        patch.setattr(Staging, "publish", lost)
        target.restore(taken)
    assert not target.client.exists("softswitch:settings")
    target.restore(taken)
    assert len(target.export()) == 30 and target.findings() == []
    assert target.client.keys("softswitch:restoring*") == []


def test_a_failed_backup_keeps_the_last_one_and_other_files_are_never_replaced(taken, source, meddled):
    def fail(command):
        if command[0] == "HLEN":
            raise redis.ConnectionError

    before = taken.read_bytes()
    with pytest.raises(redis.ConnectionError):
        source.back_up(taken, meddled(fail))
    assert taken.read_bytes() == before and list(taken.parent.glob(".*")) == []
    with pytest.raises(OperatorError, match="is not a backup"):
        source.back_up(taken.with_name("source.toml"))


def test_the_store_is_read_in_pages(source, path):
    source.client.hset("softswitch:settings", mapping=dict.fromkeys(range(5 * values.PAGE), "{}"))
    source.back_up(path)
    lines = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    assert max(len(line[2]) for line in lines if line[0] == "hash") < 2 * values.PAGE


def test_a_running_switch_is_backed_up_and_its_copy_takes_calls(tmp_path, path):
    config = shipped("softswitch.toml")
    with Installation(tmp_path / "old", config=config, lines=shipped("lines.csv")) as old:
        answerer(old.start(), old.carrier)
        call(old, CALLER, MOBILE).succeeds()
        (first,) = old.await_cdrs(1)
        call(old, CALLER, MOBILE, milliseconds=20_000)
        until(old.answered_calls, "the second call")
        assert "6 lines" in old.run("backup", path).stdout
        assert "stop it first" in old.run("restore", path, succeeds=False).stderr
    with Installation(tmp_path / "new", config=config, own_redis=True) as new:
        assert "6 lines" in new.run("restore", path).stdout
        answerer(new.start(), new.carrier)
        call(new, CALLER, MOBILE).succeeds()
        new.await_cdrs(1, after=1)
        assert new.cdrs()[0] == first
        assert "findings:         none" in new.run("audit").stdout
        elsewhere = new.write("node.toml", new.config_path.read_text().replace('"var"', '"other"'))
        assert "stop it first" in new.run("restore", path, "--config", elsewhere, succeeds=False).stderr
