"""The embedded store's files, damaged as a power cut or a failing disk leaves them."""

import os
import shutil
import signal
from contextlib import contextmanager
from random import Random

import pytest

from switch.errors import OperatorError
from switch.store.connection import connect
from switch.store.embedded import server as embedded
from switch.store.embedded.server import EmbeddedStore
from tests.system.live.processes import is_running
from tests.system.live.waiting import until

WRITES = 40


@contextmanager
def opened(folder):
    with EmbeddedStore(folder) as store, connect(store.url) as client:
        yield client


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Each transaction adds a line and counts it, so half of one would show."""
    with opened(folder := tmp_path_factory.mktemp("whole")) as client:
        for index in range(WRITES):
            client.pipeline().hset("softswitch:lines", index, "x" * 100).incr("softswitch:count").execute()
    return folder


@pytest.fixture
def log(written, tmp_path):
    shutil.copytree(written / "store", tmp_path / "store")
    return tmp_path / "store/appendonlydir/appendonly.aof.1.incr.aof"


def survivors(folder):
    with opened(folder) as client:
        lines = client.hkeys("softswitch:lines")
        assert len(lines) == int(client.get("softswitch:count"))
        return sorted(map(int, lines)), client.hvals("softswitch:losses")


def kept(folder):
    return [path.read_bytes() for path in folder.glob("store/damaged-*/*")]


def test_a_tail_of_nuls_is_cut_and_reported_and_nothing_is_lost(log, tmp_path, caplog):
    log.write_bytes(damaged := log.read_bytes() + bytes(512))
    assert survivors(tmp_path) == (list(range(WRITES)), [])
    assert kept(tmp_path) == [damaged] and "512 bytes were cut from its end" in caplog.text


@pytest.mark.parametrize("tail", [b"", bytes(512), b"garbage"], ids=["short", "nuls", "garbage"])
def test_a_last_write_that_was_cut_off_is_dropped_whole_and_named(log, tmp_path, tail):
    log.write_bytes(damaged := log.read_bytes()[:-30] + tail)
    lines, (loss,) = survivors(tmp_path)
    assert lines == list(range(WRITES - 1)) and kept(tmp_path) == [damaged]
    assert "writes in them are lost, among them to" in loss and "lines" in loss


@pytest.mark.parametrize("seed", range(6))
def test_damage_inside_loses_only_the_transactions_that_it_touches(log, tmp_path, seed):
    data, rng = bytearray(log.read_bytes()), Random(seed)
    at = rng.randrange(500, len(data) - 1500)
    data[at : at + 300] = rng.choice([bytes, rng.randbytes])(300)
    log.write_bytes(data)
    lines, losses = survivors(tmp_path)
    assert WRITES - 3 <= len(lines) < WRITES and {0, WRITES - 1} <= {*lines}
    assert len(losses) == 1 and kept(tmp_path) == [data]


def test_a_wrong_length_does_not_take_the_rest_of_the_file_with_it(log, tmp_path):
    log.write_bytes(log.read_bytes().replace(b"$100\r\n", b"$999999\r\n", 1))
    assert survivors(tmp_path)[0] == list(range(1, WRITES))


@pytest.mark.parametrize("content", [None, b"", bytes(88), b"damaged\n"])
def test_the_list_of_files_is_written_again(log, tmp_path, content):
    manifest = log.with_name("appendonly.aof.manifest")
    manifest.unlink() if content is None else manifest.write_bytes(content)
    assert survivors(tmp_path) == (list(range(WRITES)), [])


def test_what_cannot_be_repaired_is_named_and_left_as_it_is(log, tmp_path):
    log.write_bytes(data := log.read_bytes() + b"*1\r\n$6\r\nNOSUCH\r\n")
    with pytest.raises(OperatorError, match=r"did not start; .*server\.log ends with: .*NOSUCH"):
        survivors(tmp_path)
    assert log.read_bytes() == data


def test_a_frozen_server_is_replaced_even_if_it_is_anothers_child(log, tmp_path, monkeypatch):
    monkeypatch.setattr(embedded, "_ANSWER_SECONDS", 0.2)
    monkeypatch.setattr(embedded, "_FROZEN_SECONDS", 0.5)
    with opened(tmp_path) as client:
        frozen = client.info("server")["process_id"]
        os.kill(frozen, signal.SIGSTOP)
        assert survivors(tmp_path)[0] == list(range(WRITES))
        assert not is_running(frozen)


def test_a_server_whose_folder_is_deleted_is_ended(log, tmp_path):
    with EmbeddedStore(tmp_path) as store, connect(store.url) as client:
        doomed = client.info("server")["process_id"]
        shutil.rmtree(tmp_path / "store")
        assert store.was_removed() and store.start()
        until(lambda: not is_running(doomed), "its end")
        client.connection_pool.disconnect()
        assert client.keys() == [] and not store.was_removed()
