"""A pooled connection does not stay with a primary that has been demoted."""

from types import SimpleNamespace

import pytest
import redis

from switch.store import connection
from tests.rig.programs import program
from tests.system.live.installation import Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until


def test_a_name_that_now_leads_to_the_new_primary_is_followed(tmp_path, monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(connection, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with Installation(tmp_path) as site:
        old, new = (site.folder / name for name in ("old.sock", "new.sock"))
        for path in (old, new):
            site.spawn(program("redis-server"), "--port", 0, "--unixsocket", path, "--save", "")
            until(path.exists, "Redis")
        (name := site.folder / "primary.sock").symlink_to(old)
        with connection.connect(f"unix://{name}") as client:
            client.execute_command("REPLICAOF", "127.0.0.1", free_port())
            name.unlink()
            name.symlink_to(new)
            with pytest.raises(redis.ReadOnlyError):
                client.set("a", 1)
            now[0] += 3.1
            assert client.set("a", 1)
