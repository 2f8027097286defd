"""The routes that show the installation's state, and those that mend it."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.office.api.clients import items, ok, printed, refused
from tests.system.live.parties import CALLER
from tests.system.live.waiting import until


def kinds(client):
    return [each["kind"] for each in ok(client.get("/status"))["faults"]]


def test_status_and_config_check_say_what_their_commands_do(site, reader):
    found, (told,) = ok(reader.get("/status")), printed(site, "status")
    assert found["emergency_ready"] and found["store"]["up"] and len(found["nodes"]) == 1
    assert all(found[name] == told[name] for name in ("carriers", "lines", "faults"))

    sound = site.config_path.read_text()
    site.config_path.write_text(f"{sound}\nretention = 1\n")
    try:
        (remark,) = items(reader, "/config/check")
    finally:
        site.config_path.write_text(sound)
    assert remark["level"] == "fault" and "retention" in remark["cause"]
    assert items(reader, "/config/check") == printed(site, "config", "check")


def test_a_doubtful_prefix_is_named_by_the_route(site, reader):
    (site.folder / "doubted/2025-01-01").mkdir(parents=True)
    site.write("doubted/2025-01-01/prices.csv", "plan,destination,price,source\n*,prefix:1,99,board\n")
    sound = site.config_path.read_text()
    site.config_path.write_text(f'{sound}\n[rating]\ntariffs_dir = "doubted"\n')
    try:
        (remark,) = [each for each in items(reader, "/config/check") if each["kind"] == "tariffs"]
    finally:
        site.config_path.write_text(sound)
    assert remark["level"] == "doubt" and "prefix:+1 " in remark["remedy"]


def test_a_line_that_the_store_has_lost_is_refilled_and_a_loss_is_accepted(site, admin):
    line = ok(admin.get(f"/lines/{CALLER}"))
    until((site.folder / "var/store-id").exists, "the line cache")
    with site.store() as client:
        client.hdel("softswitch:lines", f"+{CALLER}")
        client.hset("softswitch:losses", "repair:1", "a write was lost")
    assert ok(admin.post("/store/refill")) == {"lines": 1, "was_lost": False}
    assert ok(admin.get(f"/lines/{CALLER}"))["plan"] == line["plan"]
    assert kinds(admin) == ["data_lost"]
    assert ok(admin.post("/store/accept")) == {"lines": 0, "was_lost": False}
    until(lambda: not kinds(admin), "the fault to end")


def test_a_jump_of_the_clock_is_named_until_it_is_accepted(site, admin):
    with site.store() as client:
        client.set("softswitch:clock", int((datetime.now(UTC) - timedelta(days=30)).timestamp() * 1000))
    assert kinds(admin) == ["clock"]
    assert ok(admin.post("/clock/accept"))["time"]
    until(lambda: not kinds(admin), "the fault to end")


@pytest.mark.parametrize("path", ["/store/refill", "/store/accept", "/clock/accept"])
def test_a_reader_mends_nothing(reader, path):
    assert refused(reader.post(path), 403)


def test_the_country_is_shown_to_a_reader(reader):
    found = ok(reader.get("/country"))
    shown = [found[name] for name in ("code", "name", "currency", "timezone", "emergency_numbers")]
    assert shown == ["HU", "Hungary", "HUF", "Europe/Budapest", ["112", "104", "105", "107"]]
