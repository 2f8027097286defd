"""Real calls in each shipped profile's country, and the store's memory of which it is."""

import json
import signal

import pytest

from tests.rig.countries import CALLS, PRICES, write_tariff
from tests.rig.device import PASSWORD
from tests.system.faults.phones import QUIET, Phones, hang_up
from tests.system.live.installation import Installation
from tests.system.live.waiting import until


def installed(folder, country, **options):
    toml = f'{QUIET}{write_tariff(folder, spending_limit=50)}[network]\ncountry = "{country}"\n'
    return Installation(folder, toml=toml, **options)


def add_lines(site, country, **options):
    rows = "".join(f"+{number},{PASSWORD},own\n" for number in CALLS[country][:2])
    return site.run("lines", "import", site.write("lines.csv", f"number,password,plan\n{rows}"), **options)


def edit(site, old, new):
    site.config_path.write_text(site.config_path.read_text().replace(old, new))


def status(site, **options):
    return json.loads(site.run("status", "--json", **options).stdout)


def faults(site):
    return {each.labels["kind"] for each in site.samples() if each.name == "softswitch_fault" and each.value}


@pytest.mark.parametrize("country", CALLS)
def test_a_call_of_every_class_is_routed_and_rated(tmp_path, country):
    first, second, calls = CALLS[country]
    with installed(tmp_path, country) as site, Phones(site) as phones:
        add_lines(site, country)
        site.start()
        caller, neighbour = phones.registered(first), phones.registered(second)
        for call_class, dialled, number in calls:
            near, far = phones.connect(dialled, caller, neighbour if call_class == "on_net" else None)
            assert f"{number.lstrip('+')}@" in far.invite["to"]
            hang_up(near, far)
        cdrs = site.await_cdrs(len(calls))
        # Hungary's packaged lists price its short numbers and calls abroad for every plan.
        own = [each for each in cdrs if country != "HU" or each["class"] not in ("special", "international")]
        assert [(each["class"], each["dialled"], each["callee"]) for each in cdrs] == calls
        assert [each["charge"] for each in own] == [PRICES.get(each["class"], "0.00") for each in own]
        if country == "GB":  # once, as each command takes a second to start
            assert status(site)["emergency_numbers"] == ["999", "112", "18000"]
            assert "emergency numbers 999, 112, 18000" in site.run("config", "check").stdout
            site.run("audit")
        site.stop()


@pytest.mark.parametrize("change", ['country = "GB"', 'country = "DE"\ncurrency = "CHF"'])
def test_the_stores_country_and_currency_stay_in_force_until_the_config_agrees(tmp_path, change):
    with installed(tmp_path, "DE") as site, Phones(site) as phones:
        add_lines(site, "DE")
        edit(site, 'country = "DE"', change)
        site.start()
        caller = phones.registered(CALLS["DE"][0])
        for dialled in ("110", "01711234567"):
            hang_up(*phones.connect(dialled, caller))
        assert [(each["class"], each["charge"]) for each in site.await_cdrs(2)] == [
            ("emergency", "0.00"),
            ("mobile", "0.05"),
        ]
        found = status(site)
        (fault,) = (each for each in found["faults"] if each["kind"] == "country")
        assert "data is in DE and EUR" in fault["cause"] and (found["country"], found["currency"]) == (
            "DE",
            "EUR",
        )
        checked = site.run("config", "check", succeeds=False).stdout
        assert checked.startswith("country: DE, EUR, Europe/Berlin") and "data is in DE and EUR" in checked
        assert "in EUR" in site.run("tariff", "show").stdout
        assert json.loads(site.run("lines", "show", "030 23125001", "--json").stdout)["spent"] == "0.05"
        for command in (("lines", "set", "030 23125001", "channels=2"), ("payment", "add", "030 23125001")):
            assert "nothing was changed" in site.run(*command, succeeds=False).stderr

        edit(site, change, 'country = "DE"')
        site.switch.send_signal(signal.SIGHUP)
        until(lambda: "country" not in faults(site), "the fault to end")
        site.run("payment", "add", "030 23125001")
        site.stop()


def test_data_with_no_mark_is_hungarian(tmp_path):
    lines = f"number,password,plan\n+3617070001,{PASSWORD},digitel-250\n"
    # Keys that no other country would accept.
    toml = f'emergency_areas = ["1"]\n{QUIET}[network]\nmobile_prefixes = ["+3650"]\n'
    with Installation(tmp_path, lines=lines, toml=toml) as site, Phones(site) as phones:
        with site.store() as client:
            assert not client.exists("softswitch:country")
        edit(
            site,
            "[network]",
            '[network]\ncountry = "US"\ntimezone = "America/Chicago"\nemergency_numbers = ["911"]',
        )
        assert "data is in HU and HUF" in add_lines(site, "US", succeeds=False).stderr
        assert "data is in HU and HUF" in site.run("config", "check", succeeds=False).stdout
        site.start()
        caller = phones.registered("3617070001")
        for dialled in ("104", "911", "06301234567"):
            hang_up(*phones.connect(dialled, caller))
        assert [each["charge"] for each in site.await_cdrs(3)] == ["0.00", "0.00", "6.00"]
        found = status(site)
        assert "country" in faults(site) and (found["country"], found["timezone"]) == (
            "HU",
            "Europe/Budapest",
        )
        assert "+3617070001" in site.run("lines", "show", "06 1 707 0001").stdout
        until(lambda: site.metric("softswitch_archive_lag_records") == 0, "the back office")
        site.stop()


def test_a_store_with_no_data_takes_whichever_country_comes_next(tmp_path):
    with installed(tmp_path, "GB") as site:
        site.run("token", "add", "first")
        site.start()
        site.stop()
        edit(site, '"GB"', '"DE"')
        add_lines(site, "DE")
        assert status(site, succeeds=False)["country"] == "DE"


def test_a_node_remembers_the_country_while_the_store_is_down_and_a_reload_cannot_change_it(tmp_path):
    with installed(tmp_path, "DE", own_redis=True) as site, Phones(site) as phones:
        add_lines(site, "DE")
        site.start()
        edit(site, '"DE"', '"US"')
        site.switch.send_signal(signal.SIGHUP)
        until(lambda: "country" in faults(site), "the fault")
        hang_up(*phones.connect("110", phones.registered(CALLS["DE"][0])))
        site.stop()
        site.redis.terminate()
        site.redis.wait()
        site.switch = site.spawn(site.switch.args[0], "serve")
        until(lambda: "taking calls" in site.log, "the start")
        hang_up(*phones.connect("110", phones.device(CALLS["DE"][0])))
        site.stop()
