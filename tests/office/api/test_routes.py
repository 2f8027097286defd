"""The routes, through a running switch, and the commands that give the same."""

import json
import re
import signal

from dialplan.port_orders import Step
from tests.office.api.clients import all_pages, items, long_call, ok, printed, refused
from tests.office.archive.records import record, settle
from tests.system.live.installation import SOFTSWITCH
from tests.system.live.parties import CALLEE, CALLER, MOBILE, TRUNK, call, register
from tests.system.live.waiting import until


def add_line(admin, number, **columns):
    return ok(
        admin.patch(f"/lines/{number}", json={"plan": "digitel-250", "password": "sesame", **columns}), 201
    )


def test_a_line_and_its_services_take_json_values(site, admin):
    add_line(admin, "3617073001", name="Árvíztűrő Éva")
    wanted = {
        "withhold": True, "forward_busy": "+36301234567", "barring": ["international"],
        "spending_limit": None, "no_answer_seconds": 9, "status": "restricted",
    }  # fmt: skip
    line = ok(admin.patch("/lines/+3617073001", json=wanted))
    assert wanted.items() <= line.items() and [line] == printed(site, "lines", "show", "3617073001")
    assert ok(admin.patch("/lines/3617073001", json={"forward_busy": None}))["forward_busy"] is None
    assert "the nearest is status" in refused(admin.patch("/lines/3617073001", json={"statuss": "active"}))
    assert "there is no line" in refused(admin.get("/lines/3617079999"), 404)


def test_lines_are_searched_and_paged_in_order(admin):
    rows = "".join(f"36170740{index:02};digitel-250;sesame;Kovács {index}\r\n" for index in range(25))
    file = f"number;plan;password;name\r\n{rows}".encode("utf-8-sig")
    assert ok(admin.post("/lines/import", content=file))["added"] == 25
    pages = all_pages(admin, "/lines", search="KOVÁCS", limit=10)
    assert list(map(len, pages)) == [10, 10, 5]
    assert [line["number"] for page in pages for line in page] == [
        f"+36170740{each:02}" for each in range(25)
    ]
    assert len(items(admin, "/lines", search="06 1 707 401")) == 10
    assert [line["number"] for line in items(admin, "/lines", kind="trunk", search="3617071042")] == [
        f"+{TRUNK}"
    ]
    bad = refused(admin.post("/lines/import", content="number,plan,password\n3617074099,gold,sesame\n"))
    assert bad.startswith("the file, row 2, plan 'gold'")


def test_registrations(site, reader):
    register(site, CALLEE).succeeds()
    (found,) = until(lambda: items(reader, "/registrations"), "the registration")
    assert found["line"] == f"+{CALLEE}" and printed(site, "registrations") == [found]
    assert ok(reader.get(f"/lines/{CALLEE}"))["registration"]["address"] == found["address"]


def test_a_live_call_is_listed_streamed_and_hung_up(site, admin, reader):
    _, live = long_call(site, reader)
    assert (live["line"], live["callee"], live["carrier"]) == (f"+{TRUNK}", "+36301234567", "transit")
    assert printed(site, "calls", "list") == items(reader, "/calls", line=TRUNK) == [live]
    assert items(reader, "/calls", line=CALLER) == []
    watch = site.spawn(SOFTSWITCH, "calls", "watch", "--json")
    until(lambda: live["id"] in watch.out.read_text(), "the command to watch")

    events = {}
    with reader.stream("GET", "/events") as stream:
        lines = stream.iter_lines()
        while len(events) < 3:
            if name := next(lines).partition("event: ")[2]:
                events[name] = json.loads(next(lines).removeprefix("data: "))
                if name == "call":
                    ok(admin.delete(f"/calls/{live['id']}"), 202)
    assert events["call"] == live and events["call_ended"] == {"id": live["id"]}
    assert (events["cdr"]["end_reason"], events["cdr"]["billed_seconds"]) == ("operator", 60)
    until(lambda: watch.out.read_text().count("\n") == 3, "the command to tell the same")
    watch.send_signal(signal.SIGINT)
    assert watch.wait(10) == 0
    assert {
        each["event"]: each["data"] for each in map(json.loads, watch.out.read_text().splitlines())
    } == events
    refused(admin.delete(f"/calls/{live['id']}"), 404)


def test_the_command_hangs_up(site, reader):
    sipp, live = long_call(site, reader)
    site.run("calls", "hang-up", live["id"])
    (cdr,) = until(lambda: items(reader, "/cdrs", call=live["id"]), "the CDR")
    assert cdr["end_reason"] == "operator" and sipp.wait() is not None and "BYE sip:" in sipp.messages
    assert "no live call" in site.run("calls", "hang-up", live["id"], succeeds=False).stderr


def test_a_trace_is_switched_on_read_and_exported(site, admin, reader):
    assert ok(admin.put(f"/traces/{CALLER}?minutes=5")) in items(reader, "/traces")
    call(site, CALLER, MOBILE).succeeds()
    cdr, *_ = until(lambda: items(reader, "/cdrs", line=CALLER), "the CDR")
    messages = items(reader, f"/traces/{cdr['call']}/messages")
    assert {"INVITE", "ACK", "BYE"} <= {each["text"].split()[0] for each in messages}
    assert messages[0]["text"].encode() in reader.get(f"/traces/{cdr['call']}/pcap").content
    ok(admin.delete(f"/traces/{CALLER}"), 204)
    assert f"+{CALLER}" not in [each["target"] for each in items(reader, "/traces")]


def test_cdrs_are_paged_and_become_a_statement(site, admin, reader):
    line = add_line(admin, "3617075001")["number"]
    with site.store() as client:
        cdrs = settle(client, *(record(line, at=f"2024-11-{day:02}T09:00:00") for day in range(1, 8)))
    until(lambda: len(items(reader, "/cdrs", line=line)) == 7, "the archive")
    pages = all_pages(
        reader, "/cdrs", number="06 1 707 5001", since="2024-11-02", limit=4, **{"class": "mobile"}
    )
    assert [each["id"] for page in pages for each in page] == [cdr["id"] for cdr in cdrs[:0:-1]]
    search = ("cdr", "search", "--line", line, "--since", "2024-11-02", "--limit", "4")
    cursor = site.run(*search).stderr.split()[-1]
    assert printed(site, *search, "--cursor", cursor) == pages[1]
    assert refused(reader.get("/cdrs?since=soon")).startswith("since 'soon'")

    for form in ("json", "csv", "html"):
        made = reader.get("/statements/2024-11", params={"line": line, "format": form, "itemised": True})
        assert form in made.headers["Content-Type"]
        same = site.run("statement", "--month", "2024-11", "--line", line, "--itemised", "--format", form)
        assert made.text.splitlines() == same.stdout.splitlines()
    assert line in [each["account"] for each in ok(reader.get("/statements/2024-11"))]


def test_the_commands_print_what_the_routes_answer(site, admin):
    lines = site.write("twins.csv", "number,plan,password,name\n3617076501,digitel-250,sesame,Iker Ida\n")
    tried = ok(admin.post("/lines/import?dry_run=true", content=lines.read_bytes()))
    assert printed(site, "lines", "import", lines, "--dry-run") == [tried] and tried["added"] == 1
    add_line(admin, "3617076501")
    (changed,) = printed(site, "lines", "set", "3617076501", "name=Iker Ida")
    assert changed == ok(admin.get("/lines/3617076501")) and changed["name"] == "Iker Ida"
    (found,) = printed(site, "lines", "list", "--search", "iker", "--kind", "line")
    assert [found] == items(admin, "/lines", search="iker", kind="line")
    (paid,) = printed(site, "payment", "add", "3617076501", "--amount", "100")
    again = ok(admin.post("/lines/3617076501/payments", json={"amount": 100}), 201)
    assert paid.keys() == again.keys() and (paid["balance"], again["balance"]) == ("-100.00", "-200.00")

    ported = site.write("moved.csv", "number,network,routing_number\n+36507654321,yettel,999002\n")
    tried = ok(admin.post("/ported/import?dry_run=true", content=ported.read_bytes()))
    assert printed(site, "ported", "import", ported, "--dry-run") == [tried]
    ok(admin.post("/ported/import", content=ported.read_bytes()))
    (shown,) = printed(site, "ported", "show", "06507654321")
    assert shown == ok(admin.get("/ported/06507654321")) and shown["network"] == "yettel"


def test_payments_and_fees_are_booked_once(admin):
    add_line(admin, "3617075002")
    payment = {"amount": "1250.50", "reference": "bank-1"}
    assert ok(admin.post("/lines/3617075002/payments", json=payment), 201)["balance"] == "-1250.50"
    assert "already" in refused(admin.post("/lines/3617075002/payments", json=payment))
    refused(admin.post("/lines/3617075002/payments", json={"amout": 5}))
    fee = {"name": "number_change", "reference": "order-1"}
    assert [ok(admin.post("/lines/3617075002/fees", json=fee), 201)["new"] for _ in "ab"] == [True, False]
    (booked,) = items(admin, "/fees", line="3617075002")
    assert isinstance(booked["amount"], str) and booked["reference"] == "order-1"
    assert ok(admin.get("/tariff?plan=digitel-250&at=2024-11-05"))["date"] == "2024-11-05"


def test_explain_follows_the_block_list_and_the_ported_numbers(site, admin):
    def explain(dialled):
        return ok(
            admin.get("/explain", params={"from": CALLER, "dialled": dialled, "at": "2024-11-05 10:00"})
        )

    assert [explain(MOBILE)] == printed(site, "explain", CALLER, MOBILE, "--at", "2024-11-05 10:00")
    ok(admin.put("/blocked/06305550000", json={"reason": "fraud"}))
    assert items(admin, "/blocked") == [{"number": "+36305550000", "reason": "fraud"}]
    assert explain("06305550000")["status"] == 403
    ok(admin.delete("/blocked/06305550000"), 204)
    assert explain("06305550000")["status"] == 200

    file = "number,network,routing_number,effective_from\n+36501234567,telekom,999001,2024-10-01 20:00\n"
    assert ok(admin.post("/ported/import", content=file))["added"] == 1
    assert ok(admin.get("/ported/06501234567"))["routing_number"] == "999001"
    assert ok(admin.get("/ported/06501234567?at=2024-09-01"))["network"] is None
    assert "999001" in json.dumps(explain("06501234567"))


def test_porting_orders(site, admin):
    add_line(admin, "3617076001")
    add_line(admin, "3617076002", starts="2999-01-01")
    out = ok(admin.post("/port-orders/out", json={"number": "3617076001", "network": "telekom"}), 201)
    assert out["recipient"] == "telekom" and items(admin, "/port-orders/due")
    assert ok(admin.post("/port-orders/3617076001/accept"))["accepted"]
    assert ok(admin.get("/lines/3617076001"))["ends"]
    assert ok(admin.post("/port-orders/3617076001/withdraw", json={"late": True}))["state"] == "withdrawn"

    ok(admin.post("/port-orders/in", json={"number": "3617076002", "network": "telekom"}), 201)
    assert ok(admin.post("/port-orders/3617076002/note", json={"step": Step.DONOR_TOLD}))["done"]
    order = ok(admin.post("/port-orders/3617076002/refuse", json={"reason": "other"}))
    assert order["state"] == "refused" and order == ok(admin.get("/port-orders/3617076002"))
    assert items(admin, "/port-orders") == printed(site, "port", "list")


def test_a_number_change_takes_its_green_number_along(admin):
    add_line(admin, "3617077001")
    ok(admin.put("/green-numbers/0680123456", json={"line": "3617077001", "price": 12}))
    done = ok(admin.post("/lines/3617077001/number-change", json={"new": "3617077392"}))
    assert done["password"] not in json.dumps(items(admin, "/changes"))
    assert items(admin, "/green-numbers") == [
        {"number": "+3680123456", "line": "+3617077392", "price": "12.00"}
    ]
    assert "+3617077001" in [each["number"] for each in items(admin, "/held-numbers")]
    assert ok(admin.get("/numbers/3617077392"))["line"] == "+3617077392"
    ok(admin.delete("/green-numbers/0680123456"), 204)
    assert items(admin, "/green-numbers") == []


def test_a_weak_password_is_taken_with_a_warning(admin):
    (alone,) = add_line(admin, "3617079301", password="1")["warnings"]
    assert alone.startswith("3617079301: the password is easy to guess")
    file = "number,plan,password\n3617079302,digitel-250,k0rte-Fa\n3617079303,digitel-250,1\n"
    (imported,) = ok(admin.post("/lines/import", content=file))["warnings"]
    assert imported.startswith("row 3: the password is easy to guess")


def test_every_parameter_and_field_has_a_limit(admin):
    description, huge, tried = ok(admin.get("/openapi.json")), "9" * 5000, 0
    for template, methods in description["paths"].items():
        for method, route in methods.items():
            plain = re.sub("{.*?}", "1", template := template.removeprefix("/api/v1"))
            requests = [
                {"url": plain, "params": {each["name"]: huge}}
                if each["in"] == "query"
                else {"url": re.sub("{.*?}", huge, template)}
                for each in route.get("parameters", [])
            ]
            if body := route.get("requestBody", {}).get("content", {}).get("application/json"):
                model = re.search(r"schemas/(\w+)", json.dumps(body))
                fields = description["components"]["schemas"][model[1]]["properties"] if model else ["name"]
                requests += [{"url": plain, "json": {each: huge}} for each in fields]
            for request in requests:
                told = refused(admin.request(method, **request))
                assert "too long; the limit is" in told and len(told) < 200, (method, template, told[:200])
            tried += len(requests)
    assert tried > 80
