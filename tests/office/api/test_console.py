"""The console in headless Chromium, on a running switch."""

import re
from dataclasses import asdict

import pytest
from playwright.sync_api import expect, sync_playwright

from countries.known import REGIONS
from switch.config.country import build_country
from switch.office.api.country_view import view_of
from switch.office.api.tokens import Role
from tests.office.api.clients import items, long_call, new_token, ok
from tests.office.archive.records import record, settle
from tests.rig.programs import program
from tests.system.live.installation import Installation
from tests.system.live.parties import TRUNK
from tests.system.live.sipp import SCENARIOS, Sipp
from tests.system.live.waiting import PATIENCE_SECONDS, until

MARKUP = "<img src=x onerror=alert(1)><b>Kiss</b>"
expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def _is_fault(message):
    """A refusal by the API is logged too, and is none."""
    return (
        message.type in ("error", "warning") and "the server responded with a status of 4" not in message.text
    )


@pytest.fixture
def page(browser, site):
    """No test may cause a script error, break the content policy or fetch from elsewhere."""
    origin = "http://{}:{}/".format(*site.http)
    with browser.new_context(base_url=origin, viewport={"width": 1280, "height": 900}) as context:
        page, faults, fetched = context.new_page(), [], []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda each: faults.append(each.text) if _is_fault(each) else None)
        page.on("request", lambda request: fetched.append(request.url))
        yield page
    assert faults == [] and all(url.startswith(origin) for url in fetched)


def token_of(client):
    return client.headers["Authorization"].split()[1]


def sign_in(page, client, route):
    page.goto(f"/#token={token_of(client)}")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    assert "token" not in page.url
    page.goto(f"/#/{route}")


def test_signing_in_and_out(page, reader):
    policy = page.goto(f"/#/lines/{TRUNK}").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    page.get_by_label("Token").fill("téves")
    page.keyboard.press("Enter")
    expect(page.get_by_text("That token is not valid.")).to_be_visible()
    page.get_by_label("Token").fill(token_of(reader))
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("+36 1 707 1000")
    expect(page.get_by_role("button", name=re.compile("trace"))).to_have_count(0)
    page.get_by_role("button", name="Sign out").click()
    page.reload()
    expect(page.locator("h1")).to_have_text("Sign in")


def test_a_call_appears_and_is_hung_up(page, site, admin):
    sign_in(page, admin, "calls")
    expect(page.locator("#live")).to_have_text("No call is in progress.")
    sipp, _ = long_call(site, admin)
    expect(page.locator("#live tbody tr")).to_contain_text(re.compile(r"\+36 30 123 4567.*answered"))
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Hang up").click()
    expect(page.locator("#live")).to_have_text("No call is in progress.")
    expect(page.locator("#recent tbody tr").first).to_contain_text("answered, operator")
    sipp.wait()


def test_a_line_is_traced_and_its_call_drawn_with_the_callers_name_as_text(page, site, admin):
    sign_in(page, admin, f"lines/{TRUNK}")
    page.get_by_role("button", name="Start trace").click()
    expect(page.get_by_text("traced until")).to_be_visible()
    scenario = (SCENARIOS / "trunk_call.xml").read_text().replace("From: <", f'From: "{MARKUP}" <')
    site.write("named.xml", scenario)
    Sipp(site, str(site.folder / "named"), "-m", 1, "-s", "06201112233", at=site.trunk, line=TRUNK).succeeds()

    page.get_by_role("row").filter(has_text="+36 20 111 2233").filter(has_text="Ft").locator(
        "a"
    ).first.click()
    expect(page.locator(".lane")).to_have_count(3)
    expect(page.locator(".arrow.request .label").filter(has_not_text="again")).to_have_text(
        ["INVITE (SDP)", "INVITE (SDP)", "ACK", "ACK", "BYE", "BYE"]
    )
    expect(page.locator(".message pre")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)
    page.locator(".arrow", has_text="BYE").first.click()
    expect(page.locator(".message .start")).to_contain_text("BYE sip:")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download pcap").click()
    assert MARKUP.encode() in download.value.path().read_bytes()

    page.go_back()
    page.get_by_role("button", name="Stop trace").click()
    expect(page.get_by_role("button", name="Start trace")).to_be_visible()


def test_a_laptops_window_shows_the_charge_of_the_widest_row(page, site, admin):
    widest = {
        "direction": "forwarded",
        "withheld": "true",
        "end_reason": "max_duration",
        "class": "long_distance",
    }
    with site.store() as client:
        settle(client, record("+36213008002", seconds=3600) | widest)
    until(lambda: items(admin, "/cdrs", line="+36213008002"), "the archive")
    sign_in(page, admin, "cdrs?number=36213008002")
    expect(page.locator("h1")).to_have_text("CDRs")
    expect(page.locator("tbody tr")).to_contain_text(re.compile("withheld.*forwarded.*max duration"))
    expect(page.locator("tbody td").last).to_be_in_viewport(ratio=1)


def test_a_lines_page_and_the_searches(page, site, admin):
    line = {"plan": "digitel-250", "password": "sesame", "name": MARKUP, "forward_busy": "06301234567"}
    number = ok(admin.patch("/lines/3617078001", json=line), 201)["number"]
    ok(admin.post("/lines/3617078001/payments", json={"amount": 1500}), 201)
    with site.store() as client:
        settle(client, *(record(number, seconds=0, callee="", dialled=MARKUP) for _ in range(60)))
    until(lambda: len(items(admin, "/cdrs", line=number)) == 60, "the archive")

    sign_in(page, admin, "lines")
    page.get_by_label("Number or name").fill("kiss")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="+36 1 707 8001").click()
    expect(page.locator(".heading")).to_contain_text(MARKUP)
    for words in ("not registered", "Forward busy+36 30 123 4567", "-1 500.00 Ft of 10 000.00 Ft"):
        expect(page.locator("main")).to_contain_text(words)
    with page.expect_download() as download:
        page.get_by_role("button", name="Statement").click()
    assert download.value.path().read_text().startswith("<!doctype html>")

    page.get_by_role("link", name="All CDRs").click()
    expect(page.locator("tbody tr")).to_have_count(50)
    page.get_by_role("button", name="Show more").click()
    expect(page.locator("tbody tr", has_text=MARKUP)).to_have_count(60)
    page.get_by_label("Since").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".empty.bad")).to_contain_text(MARKUP)

    page.get_by_role("link", name="Explain").click()
    page.get_by_label("From").fill(number)
    page.get_by_label("Dialled").fill("*72#06301234567#")
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_contain_text("the code takes effect")
    page.get_by_role("link", name="Changes").click()
    expect(page.locator("tbody tr", has_text=MARKUP)).to_contain_text("password (hidden)")


def written(page, country, function, *values):
    script = """async ([country, name, values]) => {
      const writing = await import("/console/country.js");
      writing.useCountry(country);
      return values.map((value) => writing[name](value).replace(/\\s/g, " "));
    }"""
    return page.evaluate(script, [asdict(view_of(country)), function, list(values)])


@pytest.mark.parametrize(
    ("code", "amount", "money", "time"),
    [
        ("HU", "-1234567.00", "-1 234 567.00 Ft", "2025-03-04 00:30:00"),
        ("DE", "1234.012345", "1.234,012345 EUR", "04.03.2025 00:30:00"),
        ("US", "9007199254740993.0001", "9,007,199,254,740,993.0001 USD", "3/3/2025 18:30:00"),
        ("IN", "12345678.50", "1,23,45,678.50 INR", "4/3/2025 05:00:00"),
        ("JP", "1500", "1,500 JPY", "2025/03/04 08:30:00"),
    ],
)
def test_amounts_and_times_are_the_countrys(page, code, amount, money, time):
    page.goto("/")
    assert written(page, build_country(code), "money", amount) == [money]
    assert written(page, build_country(code), "dateTime", "2025-03-03T23:30:00Z") == [time]


def test_every_countrys_numbers_are_grouped_as_the_switch_writes_them(page):
    page.goto("/")
    for country in map(build_country, sorted(REGIONS)):
        numbering = country.numbering
        numbers = [each for each in numbering.ranges.examples() if each not in numbering.ranges.listed]
        numbers += ["112", "+88212345678"]
        assert written(page, country, "phone", *numbers) == list(map(numbering.written, numbers))
        assert "2025" in written(page, country, "dateTime", "2025-03-03T23:30:00Z")[0]


def test_a_switch_in_another_country(browser, tmp_path):
    (tmp_path / "tariffs/2020-01-01").mkdir(parents=True)
    plans = "plan,monthly_fee,unit_seconds,max_call_seconds,spending_limit,source\nbasic,1,1,3600,1500,test\n"
    (tmp_path / "tariffs/2020-01-01/plans.csv").write_text(plans)
    toml = '[network]\ncountry = "DE"\n[rating]\ntariffs_dir = "tariffs"'
    (tmp_path / "lines.csv").write_text("number,password,plan\n+493023125001,sesame,basic\n")
    with Installation(tmp_path, toml=toml) as site, browser.new_page() as page:
        site.run("lines", "import", "lines.csv")
        token, origin = new_token(site.start(), "rita", Role.READ_ONLY), "http://{}:{}".format(*site.http)
        page.goto(f"{origin}/#token={token}")
        expect(page.locator(".heading")).to_contain_text("Times are Berlin's.")
        page.goto(f"{origin}/#/lines/493023125001")
        expect(page.locator("h1")).to_contain_text("+49 30 23125001")
        expect(page.locator(".spend")).to_have_text("0,00 EUR of 1.500,00 EUR")
