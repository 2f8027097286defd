import httpx
import pytest

from switch.office.api.tokens import Role
from tests.office.api.clients import new_token
from tests.system.live.installation import Installation
from tests.system.live.sipp import answerer, shipped
from tests.system.live.waiting import PATIENCE_SECONDS


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    """One running switch, with a carrier that answers. Its folder is too long for a socket's address."""
    folder = tmp_path_factory.mktemp("api") / ("long" * 25)
    files = {"config": shipped("softswitch.toml"), "lines": shipped("lines.csv")}
    with Installation(folder, toml="[archive]\nretention_months = 1200", **files) as installation:
        answerer(installation.start(), installation.carrier)
        yield installation
        installation.stop()


def _client(site, name, role):
    headers = {"Authorization": f"Bearer {new_token(site, name, role)}"}
    base = "http://{}:{}/api/v1".format(*site.http)
    with httpx.Client(base_url=base, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False) as client:
        yield client


@pytest.fixture(scope="package")
def admin(site):
    yield from _client(site, "alice", Role.ADMIN)


@pytest.fixture(scope="package")
def reader(site):
    yield from _client(site, "rita", Role.READ_ONLY)
