"""Finding and reading softswitch.toml."""

import re
from importlib.resources import files
from pathlib import Path

import pytest

from switch.config.loader import config_path, load_config
from switch.config.model import Config
from switch.config.toml_file import _keys
from switch.errors import OperatorError

SIP = '[sip]\ndomain = "voice.example.net"\n'
CARRIER = '[[carriers]]\nname = "transit"\naddress = "udp:127.0.0.2:5060"\n'
SAMPLE = (files("switch.cli") / "samples/softswitch.toml").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, encoding="utf-8"):
        Path("softswitch.toml").write_bytes(text.encode(encoding))
        return load_config(Path("softswitch.toml"))

    return run


def refusal(load, *arguments):
    with pytest.raises(OperatorError) as caught:
        load(*arguments)
    return str(caught.value)


def test_the_option_comes_before_the_variable_and_that_before_the_default(monkeypatch):
    monkeypatch.delenv("SOFTSWITCH_CONFIG", raising=False)
    assert config_path(None) == Path("softswitch.toml")
    monkeypatch.setenv("SOFTSWITCH_CONFIG", "variable.toml")
    assert config_path(None) == Path("variable.toml")
    assert config_path(Path("option.toml")) == Path("option.toml")


def test_the_defaults_listen_on_loopback_only(load):
    config = load(SIP)
    assert {address.host for address in (*config.sip.listen, config.http.listen)} == {"127.0.0.1"}
    assert (config.store, config.network.mobile_prefixes) == (None, ("+3650",))


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "other.toml").write_text('data_dir = "data"\n' + SIP)
    assert load_config(tmp_path / "other.toml").data_dir == tmp_path.resolve() / "data"


def test_every_commented_key_of_the_sample_is_known(load):
    config = load(re.sub(r"(?m)^# (?=\[|\w+ = )", "", SAMPLE))
    assert config.store.url == "redis://127.0.0.1:6379/0"
    assert config.calls == load(SAMPLE).calls


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_notepad_saves_it(load, encoding):
    assert load(SAMPLE.replace("\n", "\r\n"), encoding) == load(SAMPLE)


@pytest.mark.parametrize(
    ("text", "line", "key", "nearest"),
    [
        ('datadir = "var"\n' + SIP, 1, "datadir", "data_dir"),
        (SIP + 'Listen = ["udp:127.0.0.1:5060"]', 3, "sip.Listen", "sip.listen"),
        (SIP + '[http]\nlisen = "127.0.0.1:80"', 4, "http.lisen", "http.listen"),
        (SIP + 'data_dir = "var"', 3, "sip.data_dir", "data_dir"),
        (SIP + "[medai]\nannouncements = false", 3, "medai", "media"),
        (SIP + CARRIER.replace("carriers", "carrier"), 3, "carrier", "carriers"),
        (SIP + CARRIER + CARRIER + 'serve = ["*"]', 9, "carriers.serve", "carriers.serves"),
        (SIP + '[store]\nurl = "redis://127.0.0.1"\nuri = ""', 5, "store.uri", "store.url"),
    ],
)
def test_an_unknown_key_names_the_nearest(load, text, line, key, nearest):
    assert refusal(load, text) == (
        f"softswitch.toml, line {line}: {key}: unknown key; the nearest known one is {nearest}"
    )


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("[sip]", ", line 1: sip.domain", "required"),
        (SIP + 'listen = ["udp:localhost:5060"]', ", line 3: sip.listen", "expected an IP address"),
        (SIP + 'listen = ["sctp:127.0.0.1:5060"]', ", line 3: sip.listen", "the transport is one of"),
        (SIP + 'listen = "udp:127.0.0.1:5060"', ", line 3: sip.listen", "a list in brackets"),
        (SIP + "listen = []", ", line 3: sip.listen", "must not be empty"),
        (SIP + "[http]\nlisten = 8080", ", line 4: http.listen", "text in quotes"),
        (SIP + '[http]\nlisten = "127.0.0.1"', ", line 4: http.listen", "the port is missing"),
        (SIP + "[calls]\nring_seconds = 0", ", line 4: calls.ring_seconds", "greater than or equal to 1"),
        (SIP + "[media]\nrtp_ports = [3000, 2000]", ", line 3: media", "the first below the last"),
        (SIP + '[[carriers]]\nname = "a"', ", line 3: carriers.address", "required"),
        (SIP + CARRIER.replace("[[carriers]]", "[carriers]"), ", line 3: carriers", "[[carriers]]"),
        (SIP + CARRIER + CARRIER, "", "two carriers are named transit"),
        (SIP + CARRIER.replace("udp", "tcp"), "", "sip.listen has no address of that transport"),
        ("[sip]\ndomain = voice", ": not valid TOML", "line 2"),
        ('[sip]\ndomain =\u00a0"voice"', ": not valid TOML", "no-break space"),
        ("[sip]\ndomain = \u201cvoice\u201d", ": not valid TOML", "left double quotation mark"),
    ],
)
def test_a_bad_value_is_named_with_its_place_and_cause(load, text, place, cause):
    (error,) = refusal(load, text).splitlines()
    assert error.startswith(f"softswitch.toml{place}: ")
    assert cause in error


def test_every_fault_is_reported_at_once(load):
    assert len(refusal(load, SIP + "port = 5060\n[calls]\nring_seconds = 0").splitlines()) == 2


def test_the_store_password_is_never_shown(load):
    assert "hush" not in refusal(load, SIP + '[store]\nurl = "http://:hush@127.0.0.1"')
    assert "hush" not in repr(load(SIP + '[store]\nurl = "redis://:hush@127.0.0.1"'))


def test_a_legacy_code_page_is_refused_by_line(load):
    assert refusal(load, SIP + "# Győr", "cp1250").startswith("softswitch.toml, line 3: not UTF-8")


def test_a_missing_file_points_to_init(tmp_path):
    assert "softswitch init" in refusal(load_config, tmp_path / "softswitch.toml")


def _with(key, value):
    section, _, name = key.rpartition(".")
    heading = {"": "", "carriers": "[[carriers]]"}.get(section, f"[{section}]")
    return f"{heading}\n{name} = {value}\n"


@pytest.mark.parametrize("key", [each for each in _keys(Config, "") if "." in each or each == "data_dir"])
def test_every_key_has_a_limit(load, key):
    for value in (f'"{"a" * 5000}"', f'["{"a" * 5000}"]'):
        assert f"{key}: too long; the limit is" in refusal(load, _with(key, value))
    for value in ("10000000000", "1e10", "-10000000000"):
        assert f"{key}: " in refusal(load, _with(key, value))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SIP + "#" * 2**21, "too large; the limit is 2 MiB"),
        (SIP + "a." * 100_000 + "a = 1", "line 3: nested too deeply; the limit is 32"),
        (SIP + "[" + '"a" . ' * 100_000 + "a]", "line 3: nested too deeply"),
        (SIP + "a = " + "[" * 100_000, "nested too deeply"),
        (SIP + "a = " + "[" * 40 + "]" * 40, "nested too deeply"),
        (SIP + "keepalive_seconds = " + "9" * 5000, "a number is too large"),
        (SIP + "keepalive_seconds = 0x" + "f" * 5000, "line 3: sip.keepalive_seconds: too large"),
        (SIP + 'keepalive_seconds = "9999999999"', "too large; the limit is 1,000,000,000"),
        (SIP + "[notices]\nretry_hours = 1000001", "too large; the limit is 1,000,000"),
        (SIP + CARRIER * 1001, "carriers: too many entries; the limit is 1,000"),
        (SIP + CARRIER + "serves = [" + '"1",' * 50_001 + "]", "too many entries; the limit is 50,000"),
        (SIP + "k" * 100_000 + " = 1", "unknown key"),
        (SIP + '"two\\nlines" = 1', "unknown key"),
        (f"[{'k' * 100_000}]\n" * 2, "not valid TOML"),
        ('data_dir = "~no-such-user/var"\n' + SIP, "no home folder"),
        ('data_dir = "a\\u0000"\n' + SIP, "null character"),
    ],
    ids=range(16),
)
def test_a_file_past_a_limit_is_refused_in_one_short_line(load, text, cause):
    told = refusal(load, text)
    assert cause in told and len(told) < 300 and "\n" not in told


def test_an_endless_file_and_a_flood_of_faults_are_cut_short(load):
    with pytest.raises(OperatorError, match="/dev/zero: too large"):
        load_config(Path("/dev/zero"))
    told = refusal(load, SIP + "".join(f"k{each} = 1\n" for each in range(150))).splitlines()
    assert told[100:] == ["softswitch.toml: 50 more faults"]


def test_numbers_that_stand_for_no_limit_still_load(load):
    limits = "[limits]\nidle_seconds = 999999999\nrequests_per_second = 2147483647\n"
    assert load(SIP + limits + CARRIER + "priority = -5").limits.idle_seconds == 999_999_999
