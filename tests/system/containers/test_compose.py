"""What can be told from compose.yaml without running it."""

import re
import subprocess
import sys
from ipaddress import ip_address, ip_network

import pytest

from switch.config.loader import load_config
from tests.system.containers.files import AFTER_THE_DRAIN_SECONDS, CONTAINERS, PASSWORDS, compose

STACK = compose(**PASSWORDS)
SERVICES = STACK["services"]
CONFIG = load_config(CONTAINERS / "switch/softswitch.toml")


def test_it_fits_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    result = subprocess.run([*check, CONTAINERS / "compose.yaml"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("name", PASSWORDS)
def test_no_password_has_a_default(name):
    with pytest.raises(KeyError, match=name):
        compose(**{other: value for other, value in PASSWORDS.items() if other != name})
    environments = [service.get("environment", {}) for service in SERVICES.values()]
    given = {value for each in environments for key, value in each.items() if "PASSWORD" in key}
    assert given == set(PASSWORDS.values())


def published(stack):
    return {port for service in stack["services"].values() for port in service.get("ports", [])}


def test_only_sip_and_audio_can_leave_loopback_and_only_when_asked():
    assert {port.partition(":")[0] for port in published(STACK)} == {"127.0.0.1"}
    opened = published(compose(**PASSWORDS, SIP_ADDRESS="192.0.2.1")) - published(STACK)
    relay = re.search(r"--port-min=(\d+) --port-max=(\d+)", SERVICES["rtpengine"]["command"]).groups()
    audio = [f"{first}-{last}" for first, last in (CONFIG.media.rtp_ports, relay)]
    assert opened == {
        *(f"192.0.2.1:{each.port}:{each.port}/{each.transport}" for each in CONFIG.sip.listen),
        *(f"192.0.2.1:{ports}:{ports}/udp" for ports in audio),
    }


def test_only_the_switch_reaches_the_databases():
    inside = {name for name, service in SERVICES.items() if "data" in service.get("networks", ())}
    assert inside == {"switch", "redis", "postgres"} and STACK["networks"]["data"]["internal"]
    assert SERVICES["redis"]["networks"] == SERVICES["postgres"]["networks"] == ["data"]


def test_each_program_binds_its_own_containers_address_which_no_other_can_be_given():
    (pool,) = STACK["networks"]["default"]["ipam"]["config"]
    fixed = {
        name: SERVICES[name]["networks"]["default"]["ipv4_address"]
        for name in ("switch", "rtpengine", "carrier", "load")
    }
    assert len(set(fixed.values())) == len(fixed)
    for address in map(ip_address, fixed.values()):
        assert address in ip_network(pool["subnet"]) and address not in ip_network(pool["ip_range"])
    assert {each.host for each in CONFIG.sip.listen} == {fixed.pop("switch")}
    for name, address in fixed.items():
        assert set(re.findall(r"(?:-i |--interface=|--listen-ng=)([\d.]+)", SERVICES[name]["command"])) == {
            address
        }


@pytest.mark.parametrize("name", SERVICES)
def test_all_that_a_service_names_is_there(name):
    service = SERVICES[name]
    if build := service.get("build"):
        assert (CONTAINERS / build["context"] / build["dockerfile"]).is_file()
    for source in (mount.partition(":")[0] for mount in service.get("volumes", [])):
        assert (CONTAINERS / source).is_dir() if source.startswith(".") else source in STACK["volumes"]
    assert set(service.get("depends_on", [])) <= set(SERVICES)


def test_prometheus_and_grafana_look_where_the_services_are():
    assert f"switch:{CONFIG.http.listen.port}" in (CONTAINERS / "prometheus/prometheus.yml").read_text()
    provisioning = "".join(each.read_text() for each in CONTAINERS.glob("grafana/provisioning/*/*"))
    assert "http://prometheus:9090" in provisioning and "/var/lib/grafana/dashboards" in provisioning


def test_the_switch_keeps_its_data_and_has_time_to_stop():
    assert f"switch:{CONFIG.data_dir}" in SERVICES["switch"]["volumes"]
    grace = int(SERVICES["switch"]["stop_grace_period"].removesuffix("s"))
    assert grace >= CONFIG.calls.drain_seconds + AFTER_THE_DRAIN_SECONDS
