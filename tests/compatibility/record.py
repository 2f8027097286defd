"""Runs a release for real, and writes what it stores and shows to releases/NAME.

python -m tests.compatibility.record COMMIT_OR_TAG
"""

import json
import os
import shlex
import shutil
import signal
import sqlite3
import struct
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import redis

from tests.compatibility import surface
from tests.compatibility.visit import ANNA, BELA, CSILLA, MOBILE, PBX, TRUNK, Street, visit
from tests.rig.countries import HUNGARY
from tests.system.live import installation
from tests.system.live.waiting import until

HERE = Path(__file__).resolve().parent

# The longest retention, so that the CDRs outlast the years in which the tests run.
# No relay listens and no call needs one: it is named for the sake of its metrics.
CONFIG = f"""\
{installation.CONFIG}channels = 30

[media]
announcements = false
rtpengine = "{{trunk}}"
anchor = "when_needed"

[archive]
retention_months = 1200
stream_entries = 1

[statements]
issuer = "Minta Telekom Kft."
"""
FILES = {
    "lines.csv": f"""\
number,range_end,password,source,plan,channels,spending_limit,barring,voicemail,digest,listing,name,address,email
{ANNA},,s3cret,,digitel-250,,,premium,,,,Minta Anna,"1134 Budapest, Példa utca 1.",anna@example.net
{BELA},,s3cret,,tel-ideal,,,,yes,SHA-256,hidden,Példa Béla,,
{CSILLA},,s3cret,,digitel-1500,,7,,,,,Próba Csilla,,
3617070004,,s3cret,,digitel-250,,,,,,secret,Költöző Dénes,,
{TRUNK},3617071099,,{PBX},digitel-1500,4,none,,,,,Minta Kft.,,
""",
    "ported.csv": """\
number,range_end,network,routing_number,effective_from
+36301112233,,yettel,999001,2024-10-01 20:00
+3612340000,+3612340099,telekom,999002,2024-10-02 20:00
""",
}
BEFORE_THE_CALLS = f"""\
lines import lines.csv
ported import ported.csv
lines set {ANNA} forward_busy=06201112233 language=en
block add 0690123456 --reason fraud
green add 0680123456 {BELA} --price 12.50
lines set 3612345678 plan=digitel-1500 password=s3cret starts=2999-01-01
port in 3612345678 --from telekom
port note 3612345678 donor-told
port out 3617070004 --to telekom --routing-number 999002
port accept 3617070004
fee add {BELA} number_porting --reference order-7
token add billing
"""
AFTER_THE_CALLS = f"""\
payment add {CSILLA} --amount 5 --reference bank-1
number change {CSILLA} 3617070548 --password s3cret
"""
READINGS = f"""\
audit --json
block list --json
cdr export
cdr export --format csv
cdr search --json
changes --json
directory export
directory export --enquiries
fee list --month {{month}} --json
green list --json
lines list --json
lines show {ANNA} --json
lines show {BELA} --json
lines show 3617070548 --json
lines show {TRUNK} --json
lines import lines.csv --dry-run --json
number held --json
number show {CSILLA} --json
port list --json
port due --json
ported show 06301112233 --json
ported show 0612340050 --json
ported import ported.csv --dry-run --json
quality --since {{yesterday}} --until {{minute}} --json
rate --plan digitel-1500 --from {ANNA} --to {MOBILE} --at 2024-11-12T10:00 --seconds 61
registrations --json
statement --month {{month}} --itemised --format json
statement --month {{month}} --format csv
token list --json
"""
CHANGES = [
    ("PATCH", "/lines/3612345601", {"plan": "tel-ideal", "password": "s3cret", "starts": "2999-01-01"}),
    ("POST", "/lines/import", "number,plan,password\n3617070091,tel-ideal,s3cret\n"),
    ("POST", "/ported/import", "number,network\n+36201112244,telekom\n"),
    ("POST", "/lines/3617070090/payments", {"amount": "1", "reference": "bank-2"}),
    ("POST", f"/lines/{ANNA}/fees", {"name": "number_porting", "reference": "order-8"}),
    ("POST", "/lines/3617070091/number-change", {"new": "3617070592"}),
    ("POST", "/port-orders/in", {"number": "3612345601", "network": "telekom"}),
    ("POST", "/port-orders/3612345601/note", {"step": "donor-told"}),
    ("POST", "/port-orders/3612345601/accept", {}),
    ("POST", "/port-orders/3612345601/withdraw", {"late": True}),
    ("POST", "/port-orders/out", {"number": "3617070090", "network": "telekom"}),
    ("POST", "/port-orders/3617070090/refuse", {"reason": "debt"}),
    ("PUT", "/blocked/0690123457", {"reason": "fraud"}),
    ("DELETE", "/blocked/0690123457", None),
    ("PUT", "/green-numbers/0680123457", {"line": ANNA, "price": "10"}),
    ("DELETE", "/green-numbers/0680123457", None),
    ("PUT", f"/traces/{BELA}", None),
    ("DELETE", f"/traces/{BELA}", None),
]
QUERIES = f"""
/blocked /calls /cdrs /changes?limit=1 /explain?from={ANNA}&dialled={MOBILE} /fees?month={{month}}
/green-numbers /held-numbers /lines /lines/{ANNA} /lines/3617079999 /numbers/3617070091 /port-orders
/port-orders/due /port-orders/3612345678 /ported/06301112233 /registrations /statements/{{month}}
/statements/{{month}}?format=csv /tariff /token /traces /traces/{ANNA}/pcap
"""
REQUESTS = [
    *(("GET", path, None) for path in ("/", "/healthz", "/readyz")),
    *((method, f"/api/v1{path}", body) for method, path, body in CHANGES),
    *(("GET", f"/api/v1{path}", None) for path in QUERIES.split()),
]
# The one use of a release's private names. The tests import files that have these columns.
COLUMNS = """\
import json
try:
    from switch.files import tariff_files as tariffs
    from switch.office.provisioning import line_rows, lines
except ImportError:  # where release 63fc682 has them
    from switch.provisioning import line_rows, lines
    from switch.tables import tariff_files as tariffs
tables = {"lines": (line_rows.REQUIRED, lines.COLUMNS)}
tables["ported"] = ("number", "network"), ("range_end", "routing_number", "effective_from")
for kinds, folder in ((tariffs._SHARED_TABLES, ""), (tariffs._EDITION_TABLES, "2999-01-01/")):
    tables |= {f"tariffs/{folder}{name}": (need, (*may, "note")) for name, (need, may) in kinds.items()}
print(json.dumps({
    f"{name}.csv": {"required": need, "optional": [each for each in may if each not in need]}
    for name, (need, may) in tables.items()
}))
"""


class OldInstallation(installation.Installation):
    """Only the release may start or prepare its store: today's code would write to it."""

    @contextmanager
    def store(self):
        with redis.Redis.from_url(
            f"unix://{self.folder}/var/store/store.sock", decode_responses=True, protocol=2
        ) as client:
            yield client

    def do(self, commands):
        return {each: self.run(*shlex.split(each)).stdout for each in commands}

    def read(self, commands):
        readings = {command: surface.records(output) for command, output in self.do(commands).items()}
        assert all(readings.values()), f"a reading that shows nothing proves nothing: {readings}"
        return readings

    def pack(self, path):
        def portable(member):
            if member.name.endswith((".log", ".sock")):  # they name this machine's paths
                return None
            member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
            return member

        with tarfile.open(path, "w:gz") as packed:
            packed.add(self.folder / "var", "var", filter=portable)


def leave_message(street, caller, number):
    call = caller.dial(number)
    street.expect(caller, 200, "INVITE")
    port = int(call.acknowledge().body.partition("m=audio ")[2].split()[0])
    for packet in range(600):  # twelve seconds, most of which the greeting takes
        header = struct.pack("!BBHII", 0x80, 8, packet, 160 * packet, 1)
        caller.rtp.sendto(header + b"\x55\xd4" * 80, (street.switch[0], port))
        street.advance(0.02)
    call.hang_up()


def live_a_day(site):
    site.do(BEFORE_THE_CALLS.splitlines())
    site.start()
    with Street(site) as street, site.store() as client:
        anna, csilla, pbx = street.phone(ANNA), street.phone(CSILLA), street.device(TRUNK, PBX)
        leave_message(street, anna, BELA)
        bela = street.phone(BELA)
        street.call(anna, BELA, bela)
        street.call(anna, "0662123456", street.carrier)
        street.call(csilla, MOBILE, street.carrier)
        street.call(pbx, "06301112233", street.carrier)
        street.call(street.carrier, "+3680123456", bela)
        street.call(bela, "112", street.carrier)
        street.fail(anna, "0690123456")
        street.connect(bela, "*31#").hang_up()
        site.do(AFTER_THE_CALLS.splitlines())
        until(lambda: client.xinfo_groups("softswitch:cdr")[0]["lag"] == 0, "the archive")

        # The last CDRs stay on the stream: a billing system has not confirmed them, nor has the archive.
        client.xgroup_create("softswitch:cdr", "billing", "$")
        (archive,) = site.folder.glob("var/archive/*.sqlite")
        with closing(sqlite3.connect(archive, timeout=30)) as database:
            database.execute("BEGIN IMMEDIATE")
            street.call(anna, MOBILE, street.carrier)
            street.call(pbx, "0662123456", street.carrier)
            until(lambda: not site.held(), "the calls to be settled")
            assert client.xreadgroup("billing", "one", {"softswitch:cdr": ">"}, count=1)
            written = site.cdr_count()
            site.stop()
            assert database.execute("SELECT count(*) FROM cdrs").fetchone()[0] == written - 2


def suffer_an_outage(site):
    site.start()
    with Street(site) as street:
        anna = street.phone(ANNA)
        call = street.connect(street.device(TRUNK, PBX), MOBILE, street.carrier)
        until(site.answered_calls, "the answer to be stored")
        store = site.store_pid()
        os.kill(store, signal.SIGSTOP)
        try:
            call.hang_up()
            until((site.folder / "var/spare-lines.jsonl").exists, "the copy of the lines")
            street.call(anna, "112", street.carrier)
            assert street.fail(anna, MOBILE) == 503
            site.stop()
        finally:
            os.kill(store, signal.SIGKILL)
    assert (site.folder / "var/unsettled.jsonl").stat().st_size
    (site.folder / "var/store/store.sock").unlink()


def streams(site):
    """As a billing system finds them."""
    tail = site.spawn(Path(sys.executable).with_name("softswitch"), "cdr", "tail", "--last", "1")
    until(tail.out.read_text, "the store")
    with site.store() as client:
        found = surface.streams(client)
    tail.terminate()
    tail.wait()
    return found


def printed_by(*arguments):
    return json.loads(subprocess.check_output([sys.executable, "-P", *arguments]))


def record(site, target):
    for name, text in {**FILES, "softswitch.toml": CONFIG}.items():
        site.write(name, text)
        (target / name).write_text(text, encoding="utf-8")
    token = site.run("token", "add", "crm", "--role", "admin").stdout.strip()
    live_a_day(site)
    now = datetime.now(UTC)
    times = {"month": HUNGARY.month_of(now), "minute": f"{now:%Y-%m-%dT%H:%M:%SZ}"}
    commands = READINGS.format(yesterday=f"{now - timedelta(days=1):%Y-%m-%d}", **times).splitlines()
    stored = {
        "at": now.isoformat(),
        "token": token,
        "readings": site.read(commands),
        "streams": streams(site),
    }
    site.run("backup", target / "switch.backup")
    site.pack(target / "stopped.tar.gz")

    suffer_an_outage(site)
    site.pack(target / "outage.tar.gz")
    site.start()
    until(lambda: not (site.folder / "var/unsettled.jsonl").exists(), "the journal to be settled")
    stored["settled"] = site.read(["cdr export"])["cdr export"]
    stored["requests"] = [(method, path.format(**times), body) for method, path, body in REQUESTS]
    served = visit(site, token, stored["requests"])
    site.stop()
    assert HUNGARY.month_of(datetime.now(UTC)) == times["month"], "the month has turned: run it again"

    shown = {"declared": printed_by(surface.__file__), "columns": printed_by("-c", COLUMNS), "served": served}
    for name, content in (("stored.json", stored), ("surface.json", shown)):
        (target / name).write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def main(release):
    with tempfile.TemporaryDirectory() as name:
        source, target = Path(name, "source"), Path(name, "recorded")
        source.mkdir()
        target.mkdir()
        tree = subprocess.check_output(["git", "archive", release], cwd=HERE.parent.parent)
        subprocess.run(["tar", "-x", "-C", source], input=tree, check=True)
        # Every process from here on finds the release before the installed package.
        os.environ.update(PYTHONPATH=str(source), LOGNAME="operator", SUDO_USER="")
        assert printed_by("-c", "import json, switch; print(json.dumps(switch.__file__))").startswith(name)
        with OldInstallation(Path(name, "site"), config=CONFIG) as site:
            record(site, target)
        shutil.copytree(target, HERE / "releases" / release, dirs_exist_ok=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
