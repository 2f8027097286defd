"""A backup file that is built to exhaust its reader."""

import gzip
import os
from pathlib import Path

import pytest

from switch.errors import OperatorError
from switch.office.backup import file

HEADER = file.Header(1, 1, "0001", "2025-01-01T00:00:00Z", "voice.example.net")
START = b'["softswitch-backup",{"format":1}]\n'


@pytest.fixture(autouse=True)
def _lower_limits(monkeypatch):
    for name, value in {"LARGEST_RECORD": 2**20, "MOST_VALUES": 100_000, "PACKING_FROM": 2**21}.items():
        monkeypatch.setattr(file, name, value)


@pytest.mark.parametrize(
    ("piece", "cause"),
    [
        (b"a", "line 2: too large; the limit is 1 MiB"),
        (b"[],", "line 2: too many values; the limit is 100,000"),
        (b"\n", "the limit is 100 times its size"),
    ],
)
def test_a_bomb_is_refused_before_any_record_is_read(tmp_path, piece, cause):
    (path := tmp_path / "backup").write_bytes(gzip.compress(START + piece * 2**23))
    with pytest.raises(OperatorError, match=cause):
        file.verify(path)


@pytest.mark.parametrize(
    "rest", [b"a" * 2**20, b"[" * 50_000, b'{"format":1,"store_format":1e999}]'], ids=range(3)
)
def test_an_absurd_header_is_damage(tmp_path, rest):
    (path := tmp_path / "backup").write_bytes(gzip.compress(b'["softswitch-backup",' + rest))
    with pytest.raises(OperatorError, match="is damaged"):
        file.read_header(path)


def test_a_pipe_or_a_device_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "pipe", Path("/dev/zero")):
        with pytest.raises(OperatorError, match="not a file"):
            file.read_header(path)


def test_whatever_is_written_can_be_read(tmp_path):
    records = [["string", "a", os.urandom(500_000).hex()]] * 4
    with file.writing(tmp_path / "backup", HEADER) as writer:
        writer.write(records)
    file.verify(tmp_path / "backup")
    assert list(file.read_records(tmp_path / "backup")) == records
    with (
        pytest.raises(OperatorError, match="no backup was made"),
        file.writing(tmp_path / "next", HEADER) as writer,
    ):
        writer.write([["string", "a", "a" * 2**20]])
    assert not (tmp_path / "next").exists()
