"""The programs of compose.yaml, with its arguments and its softswitch.toml, moved to loopback."""

import json
import random
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

from tests.rig.postgres import Postgres
from tests.rig.programs import program
from tests.rig.relay import Relay
from tests.system.containers.files import CONTAINERS, PASSWORDS, ROOT, compose, health_check, switch_command
from tests.system.live.installation import SOFTSWITCH, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import PATIENCE_SECONDS, until

CALLS = 10
SERVICES = compose(**PASSWORDS, LOAD_CALLS=str(CALLS), LOAD_RATE="20", LOAD_CALL_MS="300")["services"]


@pytest.fixture
def postgres_folder():
    """With the user and the database that the image would make, and a login that needs the password."""
    user, database, password = (
        SERVICES["postgres"]["environment"][f"POSTGRES_{name}"] for name in ("USER", "DB", "PASSWORD")
    )
    with Postgres() as server, psycopg.connect(server.new_database(), autocommit=True) as admin:
        admin.execute(f"CREATE USER {user} PASSWORD '{password}'")
        admin.execute(f"CREATE DATABASE {database} OWNER {user}")
        Path(admin.execute("SHOW hba_file").fetchone()[0]).write_text("local all all scram-sha-256\n")
        admin.execute("SELECT pg_reload_conf()")
        yield admin.info.host


def test_the_load_profile_is_relayed_rated_and_archived(tmp_path, postgres_folder):
    subnet, redis_port, http_port = f"127.{random.randrange(1, 255)}.60.", free_port(), free_port()
    moves = {
        "172.28.60.": subnet,
        "0.0.0.0:8080": f"127.0.0.1:{http_port}",
        "127.0.0.1:8080": f"127.0.0.1:{http_port}",
        "redis:6379": f"127.0.0.1:{redis_port}",
        "redis-cli": f"redis-cli -p {redis_port}",
        "postgres:5432/softswitch": f"/softswitch?host={quote(postgres_folder)}",
        "/var/lib/softswitch": str(tmp_path),
        "/scenarios": str(ROOT / "sipp_scenarios"),
    }

    def moved(text):
        return re.sub("|".join(map(re.escape, moves)), lambda found: moves[found[0]], text)

    def start(service, *more):
        name, *arguments = map(moved, shlex.split(SERVICES[service]["command"]))
        return site.spawn(program(name), *arguments, *more)

    def is_healthy():
        _python, *arguments = map(moved, health_check())
        return subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 0

    environment = {name: moved(value) for name, value in SERVICES["switch"]["environment"].items()}
    with Installation(tmp_path, config=moved((CONTAINERS / "switch/softswitch.toml").read_text())) as site:
        site.http = "127.0.0.1", http_port
        start("redis", "--bind", "127.0.0.1", "--port", redis_port)
        _, ping = SERVICES["redis"]["healthcheck"]["test"]
        until(lambda: subprocess.run(moved(ping), shell=True, capture_output=True).returncode == 0, "Redis")
        with site.store() as client:
            assert client.config_get("appendonly", "appendfsync", "maxmemory-policy") == {
                "appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction",
            }  # fmt: skip
        start("rtpengine")
        relay = Relay((subnet + "11", 2223))
        until(relay.responds, "rtpengine")
        start("carrier")
        assert not is_healthy()
        name, *arguments = switch_command(SERVICES["switch"])
        site.switch = site.spawn(SOFTSWITCH.with_name(name), *arguments, **environment)
        until(is_healthy, "the health check")

        manual = (ROOT / "docs/reference/deployment.md").read_text().replace("\\\n", "")
        site.run(*shlex.split(moved(re.search(r"exec switch softswitch (lines set .*)", manual)[1])))
        until(lambda: site.is_ready() and site.metric("softswitch_lines"), "the trunk")
        load = start("load")
        assert load.wait(PATIENCE_SECONDS) == 0, load.err.read_text()

        def archived():
            found = site.run("cdr", "search", "--json", **environment).stdout.splitlines()
            return len(found) >= CALLS and list(map(json.loads, found))

        cdrs = until(archived, "the archive")
        assert [(cdr["carrier"], cdr["charge"]) for cdr in cdrs] == [("sipp", "6.00")] * CALLS
        assert relay.ask("statistics")["statistics"]["totalstatistics"]["managedsessions"] == CALLS
        assert site.metric("softswitch_relay_fallbacks_total") == 0
        site.stop()
    # The stack starts with no lines, and says so.
    entries = map(json.loads, site.log.splitlines())
    assert [each["message"][:23] for each in entries if each["level"] != "info"] == [
        "this node knows no line"
    ]
