from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
import redis

from switch.config.loader import load_config
from switch.office.archive.database import open_archive
from switch.office.backup.restore import restore_backup
from switch.office.backup.take import take_backup
from tests.office.archive.conftest import Node
from tests.rig.postgres import Postgres
from tests.system.live.installation import Installation


class Site(Node):
    """A store and an archive, with no archiver until one is asked for."""

    def __init__(self, client, config, archive):
        self.client, self.config, self.archive = client, config, archive

    def archive_all(self):
        Node(self.client, self.config, self.archive).drain()

    def back_up(self, path, client=None):
        domain = self.config.sip.domain
        return take_backup(client or self.client, self.archive, domain, path, datetime.now(UTC))

    def restore(self, path):
        return restore_backup(self.client, self.archive, self.config.data_dir, path)


@pytest.fixture(scope="package")
def postgres():
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(scope="package")
def redis_server(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("redis"), own_redis=True) as site, site.store() as client:
        yield client


@pytest.fixture
def open_site(tmp_path):
    with ExitStack() as stack:

        def opened(client, name, archive="", more=""):
            path = tmp_path / f"{name}.toml"
            path.write_text(
                f'data_dir = "{name}"\n[sip]\ndomain = "voice.example.net"\n{more}\n[archive]\n{archive}'
            )
            config = load_config(path)
            return Site(client, config, stack.enter_context(open_archive(config)))

        yield opened


@pytest.fixture
def source(open_site, store_client):
    """The embedded store and SQLite."""
    return open_site(store_client, "source", "stream_entries = 1")


@pytest.fixture
def target(request, open_site, redis_server):
    """Redis. Parametrise it indirectly with "postgres"."""
    redis_server.flushall()
    url = request.getfixturevalue("postgres").new_database() if hasattr(request, "param") else ""
    return open_site(redis_server, "target", f'url = "{url}"' if url else "")


@pytest.fixture
def meddled(store_client):
    """Makes a client of the source's store that calls `meddle` before each command."""

    def made(meddle):
        class Meddled(redis.Redis):
            def execute_command(self, *command, **options):
                meddle(command)
                return super().execute_command(*command, **options)

        return Meddled(connection_pool=store_client.connection_pool)

    return made
