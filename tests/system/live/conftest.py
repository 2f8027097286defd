import pytest

from tests.system.live.demo_process import Demo
from tests.system.live.installation import Installation
from tests.system.live.sipp import answerer, shipped

STORES = ("embedded", "redis")


def _with_shipped_files(folder, store):
    files = {"config": shipped("softswitch.toml"), "lines": shipped("lines.csv")}
    return Installation(folder, own_redis=store == "redis", **files)


@pytest.fixture
def site(request, tmp_path):
    """Not started. Parametrise it indirectly with "redis" for a real redis-server."""
    with _with_shipped_files(tmp_path, getattr(request, "param", "embedded")) as installation:
        yield installation


@pytest.fixture(scope="package", params=STORES)
def shared_site(request, tmp_path_factory):
    """One running switch on each store, for the tests that neither stop nor break it."""
    with _with_shipped_files(tmp_path_factory.mktemp(request.param), request.param) as installation:
        yield installation.start()
        installation.stop()


@pytest.fixture(scope="package")
def shared_carrier(shared_site):
    return answerer(shared_site, shared_site.carrier)


@pytest.fixture(scope="package")
def demos(tmp_path_factory):
    with (
        Installation(tmp_path_factory.mktemp("plain")) as first,
        Installation(tmp_path_factory.mktemp("keep")) as second,
    ):
        plain, kept = Demo(first), Demo(second, "--keep")
        plain.await_output("listening")
        yield plain, kept


@pytest.fixture(scope="package", autouse=True)
def _start_the_demos_early(request):
    """A demo spends most of its time waiting, so it runs beside the other tests."""
    if any("demos" in item.fixturenames for item in request.session.items):
        request.getfixturevalue("demos")
