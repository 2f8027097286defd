"""The spending notices in each country's money and numbers."""

import pytest

from switch.config.loader import load_config
from switch.office.notices.wording import subject_and_text


@pytest.mark.parametrize(
    ("code", "decimals", "line", "balance", "parts"),
    [
        ("HU", 2, "+3617070001", "50.00", ["+3617070001", "50.00 Ft", "107) and customer service (1272). "]),
        ("DE", 4, "+4930123456", "50.1234", ["+49 30 123456", "50,1234 €", "50,00 €", "(112, 110). "]),
        ("JP", 0, "+81312345678", "1050.00", ["+81 3-1234-5678", "￥1,050\n", "November 2024"]),
        ("GN", 2, "+22430241234", "50.00", ["the emergency numbers. "]),
    ],
)
def test_a_notice_is_the_countrys(tmp_path, code, decimals, line, balance, parts):
    path = tmp_path / "softswitch.toml"
    path.write_text(
        f'[sip]\ndomain = "voice.example.net"\n[network]\ncountry = "{code}"\n'
        f"[rating]\ncharge_decimals = {decimals}\n"
    )
    event = {"type": "spending_limit", "line": line, "month": "2024-11", "balance": balance, "limit": "50.00"}
    text = subject_and_text(load_config(path), event, "", "en")[1].replace("\u00a0", " ")
    assert [each for each in parts if each not in text] == []
