import pytest

from switch.config.loader import load_config
from switch.store.connection import open_store

CONFIG = """\
[sip]
domain = "voice.example.net"

[[carriers]]
name = "transit"
address = "udp:127.0.0.2:5060"
"""


@pytest.fixture(scope="package")
def config_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("provisioning") / "softswitch.toml"
    path.write_text(CONFIG)
    return path


@pytest.fixture(scope="package")
def embedded_store(config_path):
    with open_store(load_config(config_path)) as store:
        yield store


@pytest.fixture
def client(embedded_store):
    embedded_store.client.flushdb()
    return embedded_store.client


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Writes a file in the current folder, so that an error names it briefly."""
    monkeypatch.chdir(tmp_path)

    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return (tmp_path / name).relative_to(tmp_path)

    return write
