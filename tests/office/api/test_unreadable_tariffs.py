"""The routes of lines while a tariff file is damaged."""

import httpx

from switch.office.api.tokens import Role
from tests.office.api.clients import items, new_token, ok, refused
from tests.system.live.installation import Installation
from tests.system.live.waiting import PATIENCE_SECONDS

LINES = "number,plan,password\n3617070001,digitel-250,k0rte-Fa\n"


def test_lines_are_shown_and_an_import_is_put_off(tmp_path):
    (tariffs := tmp_path / "tariffs").mkdir()
    with Installation(tmp_path / "site", toml=f'[rating]\ntariffs_dir = "{tariffs}"', lines=LINES) as site:
        site.start()
        headers = {"Authorization": f"Bearer {new_token(site, 'alice', Role.ADMIN)}"}
        base = "http://{}:{}/api/v1".format(*site.http)
        (tariffs / "places.csv").write_text("damaged\n1\n")
        with httpx.Client(base_url=base, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False) as admin:
            assert ok(admin.get("/lines/3617070001"))["spending_limit"] == "10000.00"
            assert [line["spending_limit"] for line in items(admin, "/lines")] == ["10000.00"]
            assert "places.csv" in refused(admin.post("/lines/import", content=LINES), 503)
        site.stop()
