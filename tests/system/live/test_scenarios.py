"""Every command of sipp_scenarios/README.md, with real SIPp, on both stores."""

import json
import re
import shlex
import socket
from collections import Counter

import pytest

from tests.system.live.installation import HOST, Installation
from tests.system.live.parties import CALLEE, CALLER, MOBILE, NOMADIC, TRUNK, call, register
from tests.system.live.ports import free_port
from tests.system.live.sipp import SCENARIOS, Sipp, answerer, shipped
from tests.system.live.waiting import until

DOCUMENTED = re.findall(r"^(phone|trunk) -sf (\w+)\.xml (.*)$", shipped("README.md"), re.MULTILINE)
KEEP_ALIVE = (
    "OPTIONS sip:127.0.0.2 SIP/2.0\r\nVia: SIP/2.0/UDP {0}:{1};branch=z9hG4bK1\r\nFrom: <sip:{0}>;tag=1\r\n"
    "To: <sip:127.0.0.2>\r\nCall-ID: keep-alive\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"
)


@pytest.fixture
def documented(shared_site, shared_carrier):
    """Runs the README's command that holds `words`. Returns its CDRs and what the carrier saw."""

    def run(words, cdrs):
        ((party, scenario, options),) = (each for each in DOCUMENTED if words in " ".join(each))
        options = options.replace("-p 5090", "")
        options = [SCENARIOS / part if part.endswith(".csv") else part for part in shlex.split(options)]
        before, seen = shared_site.cdr_count(), len(shared_carrier.messages)
        Sipp(shared_site, scenario, *options, at=shared_site.trunk if party == "trunk" else None).succeeds()
        return shared_site.await_cdrs(cdrs, after=before), lambda: shared_carrier.messages[seen:]

    return run


def pick(cdr, names):
    return tuple(cdr[name] for name in names.split())


def test_the_readme_has_a_command_for_every_scenario():
    named = set(re.findall(r"-sf (\w+\.xml)", shipped("README.md")))
    assert named == {path.name for path in SCENARIOS.glob("*.xml")}


def test_register(shared_site, documented):
    documented("register", cdrs=0)
    with shared_site.store() as client:
        assert until(lambda: client.hexists("softswitch:bindings", f"+{CALLEE}"), "the binding")


def test_a_wrong_password_fails_the_scenario(shared_site):
    phone = register(shared_site, CALLER, password="not-this")
    assert phone.wait() == 1
    assert "SIP/2.0 403" in phone.messages


def test_authenticated_call(documented):
    (cdr,), carrier_saw = documented("authenticated_call", cdrs=1)
    assert pick(cdr, "line direction dialled callee") == (f"+{CALLER}", "outgoing", MOBILE, "+36301234567")
    assert pick(cdr, "class status end_reason") == ("mobile", 200, "caller")
    assert pick(cdr, "billed_seconds charge carrier") == (60, "6.00", "transit")
    assert "INVITE sip:+36301234567@" in carrier_saw()
    assert cdr["sip_call_id_out"] in carrier_saw()
    assert cdr["sip_call_id_in"] not in carrier_saw()


def test_trunk_call(documented):
    (cdr,), _ = documented("trunk_call", cdrs=1)
    assert pick(cdr, "line caller class charge") == (f"+{TRUNK}", "+3617071042", "local", "4.00")


def test_on_net_call_to_a_registered_phone(shared_site):
    before = shared_site.cdr_count()
    phone = answerer(shared_site, register(shared_site, CALLEE).succeeds().address)
    call(shared_site, CALLER, "7070002").succeeds()
    (cdr,) = shared_site.await_cdrs(1, after=before)
    assert pick(cdr, "callee class status charge") == (f"+{CALLEE}", "on_net", 200, "0.00")
    assert cdr["sip_call_id_out"] in phone.stop().succeeds().messages


def test_feature_codes_on_and_off(shared_site, documented):
    def settings():
        with shared_site.store() as client:
            return client.hget("softswitch:settings", f"+{NOMADIC}")

    on, _ = documented("codes_on", cdrs=5)
    assert sorted(cdr["dialled"] for cdr in on) == [
        "*31#",
        *(f"*{n}#063011100{n}#" for n in (72, 74, 75, 76)),
    ]
    assert json.loads(settings()) == {
        "withhold": "yes",
        "always": "+36301110072",
        "no_answer": "+36301110074",
        "busy": "+36301110075",
        "unregistered": "+36301110076",
    }
    off, _ = documented("codes_off", cdrs=5)
    assert sorted(cdr["dialled"] for cdr in off) == ["*31*", "*72*", "*74*", "*75*", "*76*"]
    assert settings() is None
    assert {pick(cdr, "class status charge") for cdr in on + off} == {("feature_code", 200, "0.00")}


def test_a_suspended_line_is_refused(documented):
    (cdr,), carrier_saw = documented("refused_call", cdrs=1)
    assert pick(cdr, "status answered_at charge") == (403, None, "0.00")
    assert "INVITE sip:" not in carrier_saw()


def test_emergency(documented):
    (cdr,), carrier_saw = documented("emergency", cdrs=1)
    assert pick(cdr, "class callee charge end_reason") == ("emergency", "112", "0.00", "caller")
    assert cdr["duration_seconds"] > 1
    assert re.search(r"P-Asserted-Identity: .*\+3617070004", carrier_saw())


def test_channel_limit(documented):
    cdrs, _ = documented("channel_limit", cdrs=7)
    assert Counter(pick(cdr, "status end_reason charge") for cdr in cdrs) == {
        (200, "caller", "6.00"): 5,
        (486, "channel_limit", "0.00"): 2,
    }


def test_cutoff(documented):
    (cdr,), carrier_saw = documented("phone cutoff", cdrs=1)
    assert pick(cdr, "end_reason duration_seconds") == ("max_duration", 2)
    assert until(lambda: re.search(r"Reason: Q\.850; *cause=102", carrier_saw()), "the carrier's BYE")


def test_licensed_channels_hold_under_a_burst(shared_site, shared_carrier):
    before = shared_site.cdr_count()
    burst = ("-m", 60, "-l", 60, "-r", 2000, "-s", MOBILE, "-d", 1500)
    Sipp(shared_site, "channel_limit", *burst, at=shared_site.trunk, line=TRUNK, channels=5).succeeds()
    assert Counter(cdr["status"] for cdr in shared_site.await_cdrs(60, after=before)) == {200: 5, 486: 55}


def test_the_scenarios_survive_probes_and_keep_alives(tmp_path):
    with Installation(tmp_path, lines=shipped("lines.csv"), toml="[calls]\nprobe_seconds = 1") as site:
        carrier = answerer(site.start(), site.carrier)
        with socket.socket(type=socket.SOCK_DGRAM) as pinger:
            pinger.bind((HOST, free_port()))
            pinger.sendto(KEEP_ALIVE.format(*pinger.getsockname()).encode(), site.carrier)
            until(lambda: "SIP/2.0 200 OK" in carrier.messages, "the answer to the keep-alive")
        phone = call(site, CALLER, MOBILE, 2500).succeeds()
        carrier.stop().succeeds()
        assert "OPTIONS sip:" in phone.messages
        assert carrier.messages.count("OPTIONS sip:") > 1
        assert site.await_cdrs(1)[0]["end_reason"] == "caller"
