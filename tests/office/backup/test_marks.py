"""A store keeps its country, and its fractions of a cent, through a backup or a refill."""

from pathlib import Path

import pytest

from switch.errors import OperatorError
from switch.lines.line import Line
from switch.office.backup.refill import refill
from switch.store import codec, keys
from switch.store.country_mark import Mark, MarkCopy, claim, stored_mark
from switch.store.disk.line_cache import LineCache
from tests.office.archive.records import record, settle_in

INDIA, LINE, SPEND = '[network]\ncountry = "IN"', "+911123456789", "softswitch:spend:2024-12"
LINES = {LINE: codec.dump_line(Line(LINE, "basic"))}


def call(site):
    """In December by India's clocks, and in November by Hungary's."""
    cdr = record(at="2024-11-30T18:45:00") | {"line": LINE, "charge": "0.1234"}
    settle_in(site.config.country, site.client, cdr)


@pytest.fixture
def india(open_site, store_client):
    site = open_site(store_client, "india", more=INDIA)
    claim(store_client, site.config)
    store_client.hset(keys.LINES, mapping=LINES)
    call(site)
    site.archive_all()
    return site


def test_a_restored_store_has_the_mark_and_is_topped_up_by_fractions(india, tmp_path):
    india.back_up(tmp_path / "backup")
    call(india)
    india.archive_all()
    india.client.flushall()
    claim(india.client, india.config)
    india.restore(tmp_path / "backup")
    assert (stored_mark(india.client), india.client.hgetall(SPEND)) == (("IN", "INR"), {LINE: "24.68"})


def test_a_call_that_ends_during_a_backup_is_taken_off_exactly(india, target, open_site, meddled, tmp_path):
    def meddle(command):
        if command[0] == "EVAL" and SPEND in command:
            call(india)

    india.back_up(tmp_path / "backup", meddled(meddle))
    open_site(target.client, "copy", more=INDIA).restore(tmp_path / "backup")
    assert (india.client.hget(SPEND, LINE), target.client.hget(SPEND, LINE)) == ("24.68", "12.34")


@pytest.mark.parametrize("network", ["", INDIA + '\ncurrency = "USD"'])
@pytest.mark.parametrize("lacking", [[], [keys.LINES, keys.COUNTRY]])
def test_another_country_or_currency_is_refused(india, target, open_site, tmp_path, network, lacking):
    for key in lacking:
        india.client.delete(key)
    india.back_up(tmp_path / "backup")
    other = open_site(target.client, "other", more=network)
    with pytest.raises(OperatorError, match=r'Set network\.country = "IN" and network\.currency = "INR"'):
        other.restore(tmp_path / "backup")
    assert other.client.keys() == [] and other.export() == []


def test_a_backup_with_no_mark_is_hungarian(target, open_site):
    earlier = Path(__file__).with_name("format-1.backup")
    with pytest.raises(OperatorError, match="is in HU and HUF"):
        open_site(target.client, "other", more=INDIA).restore(earlier)
    target.restore(earlier)
    assert target.client.get(keys.COUNTRY) == "HU HUF"


@pytest.mark.parametrize("network", [INDIA, ""])
def test_a_refilled_store_keeps_its_country_whatever_the_config_names(india, open_site, network):
    LineCache(india.config.data_dir).write(keys.LINES, LINES)
    MarkCopy(india.config.data_dir).write(Mark("IN", "INR"))
    india.client.flushall()
    site = open_site(india.client, "india", more=network)
    claim(site.client, site.config)
    refill(site.config, site.client, site.archive)
    assert (stored_mark(site.client), site.client.hgetall(SPEND)) == (("IN", "INR"), {LINE: "12.34"})
