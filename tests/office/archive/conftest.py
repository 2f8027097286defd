from contextlib import ExitStack, closing

import pytest

from switch.config.loader import load_config
from switch.office.archive.archiver import Archiver
from switch.office.archive.audit import audit
from switch.office.archive.database import open_archive
from switch.office.archive.history import History
from switch.store.cdr.search import Search
from tests.rig.exchange import shipped_tariffs
from tests.rig.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", "postgres"])
def archive_toml(request):
    """The [archive] section, to which keys can be added."""
    if request.param == "sqlite":
        return "[archive]\n"
    return f'[archive]\nurl = "{request.getfixturevalue("postgres").new_database()}"\n'


class Node:
    """An archiver that the test steps by hand."""

    def __init__(self, client, config, archive):
        self.client, self.config, self.archive = client, config, archive
        self.archiver = Archiver(config, client, archive)

    def drain(self):
        while self.archiver.move():
            pass

    def export(self, **search):
        with closing(History(self.archive, self.client)) as history:
            return list(history.matching(Search(**search)))

    def findings(self):
        return audit(self.archive, self.client, shipped_tariffs()).findings

    def sql(self, *statements):
        with self.archive.engine.begin() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)


@pytest.fixture
def open_node(store_client, tmp_path):
    with ExitStack() as stack:

        def opened(toml, folder="var"):
            path = tmp_path / "node.toml"
            path.write_text(f'data_dir = "{folder}"\n[sip]\ndomain = "voice.example.net"\n{toml}')
            config = load_config(path)
            return Node(store_client, config, stack.enter_context(open_archive(config)))

        yield opened


@pytest.fixture
def node(open_node, archive_toml):
    return open_node(archive_toml + "stream_entries = 50")
