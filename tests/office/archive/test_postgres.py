"""A silent PostgreSQL: slow, or frozen."""

import os
import signal
from pathlib import Path

import pytest
import sqlalchemy as sa

from switch.config.loader import load_config
from switch.errors import OperatorError
from switch.office.archive import postgres as watched
from switch.office.archive.database import open_archive
from tests.system.live.processes import children


@pytest.fixture
def config(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(watched, "_SILENCE_SECONDS", 0.2)
    url = postgres.new_database()
    url += f"{'&' if '?' in url else '?'}connect_timeout=2"
    (path := tmp_path / "a.toml").write_text(f'[sip]\ndomain = "a.example"\n[archive]\nurl = "{url}"')
    return load_config(path)


def test_a_long_query_is_waited_for(config):
    with open_archive(config) as archive:
        assert archive.rows(sa.text("SELECT 1 FROM pg_sleep(1)")) == [(1,)]


def test_a_frozen_server_is_given_up(config):
    frozen = []
    try:
        with pytest.raises(OperatorError, match=r"the archive at .* failed"), open_archive(config) as archive:
            ((backend,),) = archive.rows(sa.text("SELECT pg_backend_pid()"))
            server = int(Path(f"/proc/{backend}/stat").read_text().rpartition(")")[2].split()[1])
            for pid in (frozen := [server, *children(server)]):
                os.kill(pid, signal.SIGSTOP)
            archive.chain()
    finally:
        for pid in frozen:
            os.kill(pid, signal.SIGCONT)
