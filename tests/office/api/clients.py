"""Using the API and the commands as a script would."""

import json
from datetime import UTC, datetime

from switch.office.api.tokens import add_token
from tests.system.live.parties import MOBILE, TRUNK
from tests.system.live.sipp import Sipp
from tests.system.live.waiting import until


def new_token(site, name, role):
    with site.store() as client:
        return add_token(client, name, role, datetime.now(UTC))


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def refused(response, status=400):
    return ok(response, status)["error"]


def items(client, path, **parameters):
    return ok(client.get(path, params=parameters))["items"]


def all_pages(client, path, **parameters):
    pages = [ok(client.get(path, params=parameters))]
    while cursor := pages[-1]["next"]:
        pages.append(ok(client.get(path, params={**parameters, "cursor": cursor})))
    return [page["items"] for page in pages]


def printed(site, *arguments):
    return [json.loads(line) for line in site.run(*arguments, "--json").stdout.splitlines()]


def long_call(site, client):
    """From the trunk, once it is answered. Returns SIPp, which never hangs up first, and the live call."""
    sipp = Sipp(site, "trunk_call", "-m", 1, "-s", MOBILE, "-d", 60_000, at=site.trunk, line=TRUNK)
    (call,) = until(lambda: [each for each in items(client, "/calls") if each["answered_at"]], "the answer")
    return sipp, call
