"""Tokens, roles, the audit log, and the way from the switch's port to the back office."""

import json
import os
import re
import signal
import socket
from contextlib import ExitStack

import httpx
import pytest

from switch.node.monitoring.http import MOST_PASSED_ON
from switch.office.api.tokens import Role
from tests.office.api.clients import all_pages, items, new_token, ok, printed, refused
from tests.office.archive.test_office import office_of
from tests.system.live.installation import SOFTSWITCH
from tests.system.live.waiting import until


@pytest.fixture
def operations(site):
    paths = json.loads(site.get("/api/v1/openapi.json")[1])["paths"]
    found = [
        (method.upper(), re.sub(r"{\w+}", "x", path).removeprefix("/api/v1"), operation)
        for path, methods in paths.items()
        for method, operation in methods.items()
    ]
    assert len(found) > 30
    return found


def test_every_route_needs_a_token_and_every_change_an_admin(reader, operations):
    for method, path, operation in operations:
        assert operation["security"] and "422" not in operation["responses"]
        for header in ("", "Bearer", "Bearer wrong", "Basic cml0YTpyaXRh"):
            assert "token" in refused(reader.request(method, path, headers={"Authorization": header}), 401)
        if method != "GET":
            assert refused(reader.request(method, path), 403) == "the token rita is read-only"


def test_bad_input_is_refused_with_its_cause_on_every_route(admin, operations):
    for method, path, operation in operations:
        names = [each["name"] for each in operation.get("parameters", []) if each["in"] == "query"]
        assert "'colour'" in refused(admin.request(method, path, params={"colour": "red"}))
        requests = [{"params": {name: text}} for name in names for text in ("\0é'%", "9" * 400)]
        if "requestBody" in operation:
            headers = {"Content-Type": "application/json"}
            requests += [
                {"content": text, "headers": headers} for text in ("{", "[]", '{"x": "\\ud800"}', b"\xff")
            ]
        for request in requests:
            response = admin.request(method, path, **request)
            assert response.status_code in (200, 400, 404), (method, path, request, response.text)
            assert response.is_success or response.json()["error"]


def test_a_token_is_printed_once_stored_as_a_hash_and_revoked_at_once(site, reader):
    secret = site.run("token", "add", "night-desk").stdout.strip()
    headers = {"Authorization": f"Bearer {secret}"}
    assert ok(reader.get("/token", headers=headers))["role"] == "read-only"
    assert "already" in site.run("token", "add", "night-desk", "--role", "admin", succeeds=False).stderr
    assert "night-desk" in [each["name"] for each in printed(site, "token", "list")]
    stored = [path.read_bytes() for path in (site.folder / "var").rglob("*") if path.is_file()]
    assert any(b"night-desk" in each for each in stored) and not any(
        secret.encode() in each for each in stored
    )

    with reader.stream("GET", "/events", headers=headers) as stream:
        site.run("token", "remove", "night-desk")
        stream.read()  # which ends only if the stream does
    refused(reader.get("/token", headers=headers), 401)


def test_the_audit_log_has_changes_from_both_sides_and_no_password(site, admin, reader):
    path = site.write("more.csv", "number,plan,password\n3617072003,digitel-250,opensesame\n")
    site.run("lines", "set", "3617072001", "plan=digitel-250", "password=opensesame")
    ok(admin.patch("/lines/3617072002", json={"plan": "digitel-250", "password": "opensesame"}), 201)
    site.run("lines", "import", path, "--dry-run")
    ok(admin.post("/lines/import?dry_run=true", content=path.read_bytes()))
    site.run("lines", "set", "3617072001", "plan=none", succeeds=False)
    assert "opensesame" not in refused(
        admin.patch("/lines/3617072001", json={"password": {"a": "opensesame"}})
    )
    site.run(
        "--config",
        site.config_path,
        "number",
        "change",
        "3617072001",
        "3617072004",
        "--password",
        "opensesame",
    )

    third, second, first = changes = items(reader, "/changes", limit=3)
    assert (third["via"], third["action"], third["details"]["new"]) == ("cli", "number change", "3617072004")
    assert (second["via"], second["who"], second["action"]) == ("api", "alice", "lines set")
    assert (first["via"], first["action"]) == ("cli", "lines set") and first["who"]
    assert first["details"] == {"number": "3617072001", "plan": "digitel-250", "password": "(hidden)"}
    assert "opensesame" not in json.dumps(changes)
    assert printed(site, "changes", "--limit", "3") == changes
    assert [each for page in all_pages(reader, "/changes", limit=2) for each in page][:3] == changes


def test_a_change_is_in_the_audit_log_though_its_output_cannot_be_written(site, reader):
    command = '"$0" block add +3690123456 --reason fraud >/dev/full'
    assert site.spawn("sh", "-c", command, SOFTSWITCH, PYTHONUNBUFFERED="1").wait(60) == 1
    assert [each["action"] for each in items(reader, "/changes", limit=1)] == ["block add"]
    site.run("block", "remove", "+3690123456")


def test_a_refusal_arrives_though_its_body_was_never_read(admin, reader):
    body = b" " * 5_000_000
    refused(reader.post("/ported/import", content=body), 403)
    refused(admin.patch("/lines/3617070001", content=body), 413)
    refused(admin.post("/ported/import", content=iter([b"of no known length"])), 411)


def test_an_upload_that_is_cut_short_imports_nothing(site, admin):
    body = b"number,plan,password\n3617072010,digitel-250,opensesame\n"
    head = f"POST /api/v1/lines/import HTTP/1.1\r\nHost: x\r\nAuthorization: {admin.headers['Authorization']}"
    with socket.create_connection(site.http, 30) as connection:
        connection.sendall(f"{head}\r\nContent-Length: {len(body) + 50}\r\n\r\n".encode() + body)
        connection.shutdown(socket.SHUT_WR)
        assert b" 200 " not in connection.recv(100)
    refused(admin.get("/lines/3617072010"), 404)


def test_open_streams_are_bounded_and_leave_the_health_checks_alone(site, reader):
    with ExitStack() as streams:
        statuses = [
            streams.enter_context(reader.stream("GET", "/events")).status_code
            for _ in range(MOST_PASSED_ON + 1)
        ]
        assert statuses[0] == 200 and statuses[-1] == 503 and site.is_ready()
    until(lambda: all(reader.get("/token").is_success for _ in range(20)), "the places to be free again")


def test_the_api_is_back_after_the_back_office_is_killed(site):
    headers = {"Authorization": f"Bearer {new_token(site, 'survivor', Role.READ_ONLY)}"}
    os.kill(office_of(site), signal.SIGKILL)
    url = "http://{}:{}/api/v1/token".format(*site.http)
    until(lambda: httpx.get(url, headers=headers, timeout=30, trust_env=False).is_success, "the API")
    until(lambda: "the back office ended with status -9" in site.log, "the log")
