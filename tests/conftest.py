import pytest
import redis
from hypothesis import settings

from switch.store.embedded.server import EmbeddedStore
from tests.rig.exchange import Exchange

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def store_server(tmp_path_factory):
    with (
        EmbeddedStore(tmp_path_factory.mktemp("store")) as store,
        redis.Redis.from_url(store.url, decode_responses=True, protocol=2) as client,
    ):
        client.config_set("appendonly", "no")  # durability has its own tests, with real processes
        yield client


@pytest.fixture
def store_client(store_server):
    store_server.flushall()
    return store_server


@pytest.fixture
def exchange(store_client, tmp_path):
    """Whatever a test has done, a shutdown must then leave nothing behind."""
    made = Exchange(store_client, tmp_path)
    yield made
    made.link.down = False
    made.board.shut_down()
    made.assert_idle()


@pytest.fixture
def anna(exchange):
    return exchange.line("3617070001")


@pytest.fixture
def bela(exchange):
    return exchange.line("3617070002")


@pytest.fixture
def carrier(exchange):
    return exchange.carrier
