"""System programs that tests need."""

import os
import shutil

import pytest

PACKAGES = {
    "sipp": "sip-tester",
    "redis-server": "redis-server",
    "rtpengine": "rtpengine-daemon",
    "espeak-ng": "espeak-ng",
    "sox": "sox",
    "redis-sentinel": "redis-sentinel",
    "kamailio": "kamailio",
    "prometheus": "prometheus",
    "promtool": "prometheus",
    "tshark": "tshark",
    "chromium": "chromium",
    "systemd-analyze": "systemd",
    "baresip": "baresip-core",
    "twinkle-console": "twinkle-console",
    "ip": "iproute2",
    "nft": "nftables",
}


def unavailable(why):
    """A developer may lack a program. CI may not."""
    if os.environ.get("CI") == "true":
        pytest.fail(why, pytrace=False)
    pytest.skip(why)


def program(name):
    path = shutil.which(name, path=os.environ.get("PATH", "") + ":/usr/sbin")
    if path is None:
        unavailable(f"{name} is missing: sudo apt-get install {PACKAGES[name]}")
    return path
