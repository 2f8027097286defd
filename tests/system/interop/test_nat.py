"""Runs nat_scene.py: a phone behind a real NAT."""

import pytest

from tests.rig.programs import program
from tests.system.interop import sealed


# A plain adapter goes on naming its private address. A clever one takes over the address that we report.
@pytest.mark.parametrize(
    ("transport", "anchor", "learns_address"),
    [("udp", "when_needed", False), ("udp", "when_needed", True), ("tcp", "always", True)],
)
def test_a_phone_behind_a_nat_registers_calls_is_called_and_gets_our_bye(
    tmp_path, transport, anchor, learns_address
):
    veth = f"{program('ip')} link add one type veth peer name other"
    nat = f"{program('nft')} 'add table t; add chain t c {{ type nat hook postrouting priority 100; }}'"
    sealed.require("a NAT in a network namespace", f"{veth}; {nat}")
    result = sealed.run_module(
        "tests.system.interop.nat_scene", tmp_path, transport, anchor, str(learns_address)
    )
    assert result.returncode == 0, result.stderr
