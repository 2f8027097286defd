"""This switch as shipped and its peers, each in a fresh installation, under the same SIPp traffic."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from switch.store.cdr.archive_progress import archive_lag
from tests.benchmarks.scale import write_ported
from tests.benchmarks.trunk_load import SOCKET_BUFFER, dial, variant
from tests.rig.programs import program
from tests.system.live.installation import Installation
from tests.system.live.processes import children, is_running
from tests.system.live.sipp import Sipp
from tests.system.live.waiting import until

BENCH = Path(__file__).parents[2] / ".bench"
HEADER = "number,source,password,plan,channels,spending_limit,max_call_seconds\n"
TRUNK = HEADER + "+3617071000,{trunk},,digitel-1500,1000000,900000000,\n"
LOGIN = HEADER + "+3617071000,,secret,digitel-1500,1000000,900000000,\n"
KAMAILIO = """#!KAMAILIO
children=1
disable_tcp=yes
auto_aliases=no
maxbuffer=4194304
listen=udp:{sip}
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "rr.so"
loadmodule "pv.so"
loadmodule "maxfwd.so"
loadmodule "siputils.so"
loadmodule "textops.so"
loadmodule "dialog.so"
request_route {
  if (!mf_process_maxfwd_header("10")) { sl_send_reply("483", "Too Many Hops"); exit; }
  if (has_totag()) { if (loose_route() || is_method("ACK")) t_relay(); exit; }
  record_route();
  dlg_manage();
  $du = "sip:{carrier}";
  t_relay();
}
"""
# The carrier runs only during the load, so a check before or after it would rightly log a fault.
_NO_HEALTH_CHECKS = "health_seconds = 0\n"
_NO_TRANSPORT = ";transport=[transport]", ""  # Sippy throws on a BYE to such a Contact
# SIPp's own [next_url] keeps the display name of Sippy's Contact.
_TARGET = (
    'rrs="true"/>',
    'rrs="true"><action><ereg regexp="sip:[^>]*" search_in="hdr" header="Contact:" assign_to="target"/>'
    "</action></recv>",
)


def install_sippy():
    """Under the same interpreter as the switch, since builds of Python differ in speed."""
    is_same = (BENCH / "sippy/bin/python").resolve() == Path(sys.executable).resolve()
    if not is_same or not (BENCH / "sippy/bin/b2bua_simple").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", BENCH / "sippy"], check=True)
        subprocess.run([BENCH / "sippy/bin/pip", "install", "--quiet", "sippy==2.5.0"], check=True)


@contextmanager
def running(system, lines=TRUNK, toml=_NO_HEALTH_CHECKS):
    """`system` is ours, digest (ours, with a login), sippy, kamailio, or direct for SIPp to SIPp."""
    ours = system in ("ours", "digest")
    lines = {"ours": lines, "digest": LOGIN}.get(system, "")
    BENCH.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix="softswitch-") as folder,
        Installation(folder, lines=lines, toml=toml) as site,
    ):
        site.system, site.ours, site.pids = system, ours, {}
        if ours:
            site.run("ported", "import", write_ported(site, 10_000, 0))
            site.start()
            until(lambda: "archiving CDRs" in site.log, "the back office")
            store = site.store_pid()
            office = [pid for pid in children(site.switch.pid) if pid != store]
            site.pids = {"switch": [site.switch.pid], "store": [store], "office": office}
            await_quiet(site)
        elif system == "direct":
            site.sip = site.carrier
        else:
            _start_peer(site)
        yield site


def _start_peer(site):
    host, port = site.sip
    if site.system == "sippy":
        flags = "-f", "-l", host, "-p", port, "-n", "{}:{}".format(*site.carrier)
        site.switch = site.spawn(BENCH / "sippy/bin/b2bua_simple", *flags, SIPLOG_BEND="none")
    else:
        flags = "-f", site.write("kamailio.cfg", KAMAILIO), "-DD", "-E", "-m", 1024, "-Y", site.folder
        site.switch = site.spawn(program("kamailio"), *flags)
    bound = f"0100007F:{port:04X}"
    until(lambda: site.switch.poll() is not None or bound in Path("/proc/net/udp").read_text(), site.system)
    time.sleep(0.3)  # it binds before it forks
    assert site.switch.poll() is None, site.log
    site.pids = {"switch": [site.switch.pid, *children(site.switch.pid)]}


def await_quiet(site):
    """Until start-up is over."""
    for _ in range(50):
        before = sum(cpu(site).values())
        time.sleep(0.1)
        if sum(cpu(site).values()) - before < 0.01:
            return


def cpu(site):
    """Seconds by part, from each process's CPU clock, which is finer than the ticks of /proc."""
    return {part: sum(time.clock_gettime(~pid << 3 | 2) for pid in pids) for part, pids in site.pids.items()}


def megabytes(site):
    def resident(pid):
        return int(Path(f"/proc/{pid}/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024

    return {part: sum(map(resident, pids)) for part, pids in site.pids.items()}


def carrier_of(site, seconds):
    scenario = variant(
        site,
        "answer",
        _NO_TRANSPORT,
        ('<send retrans="500">', '<pause milliseconds="50"/>\n  <send retrans="500">'),
    )
    carrier = Sipp(site, scenario, *SOCKET_BUFFER, at=site.carrier, seconds=seconds + 120, trace=False)
    until(lambda: carrier.statistics, "SIPp to listen")
    return carrier


def load(site, rate, seconds, *options, edits=(), meanwhile=None, patience=3):
    """Places one-second calls, and returns what was not clean. The metrics are scraped every 5 s."""
    digest, calls = site.system == "digest", rate * seconds
    name = "authenticated_call" if digest else "trunk_call"
    scenario = variant(site, name, _NO_TRANSPORT, _TARGET, ("[next_url]", "[$target]"), *edits)
    login = ("-au", "3617071000", "-ap", "secret", "-auth_uri", "06301234567@{}:{}".format(*site.sip))
    carrier = carrier_of(site, seconds)
    trunk = dial(site, scenario, rate, seconds, *options, *(login if digest else ()), patience=patience)
    deadline = time.monotonic() + seconds + patience + 3
    while trunk.process.poll() is None and time.monotonic() < deadline:
        if site.ours:
            site.get("/metrics")
        if meanwhile:
            meanwhile()
        with suppress(subprocess.TimeoutExpired):
            trunk.process.wait(min(5, max(0, deadline - time.monotonic())))
    carrier.stop()
    for each in (trunk, carrier):
        try:
            each.process.wait(1)
        except subprocess.TimeoutExpired:
            each.process.kill()
    faults = {"calls not completed": calls - int(trunk.statistics.get("SuccessfulCall(C)", 0))}
    faults["retransmissions"] = sum(
        int(each.statistics.get("Retransmissions(C)", 0)) for each in (trunk, carrier)
    )
    if site.ours:
        faults["retransmissions"] += int(site.metric("softswitch_sip_retransmitted_total"))
    return [f"{count} {name}" for name, count in faults.items() if count]


def audit(site, calls):
    """What is wrong after `calls` calls: the log, and for this switch the CDRs and leftovers."""
    if site.system == "direct":
        return []
    log = (site.log + site.switch.out.read_text()).splitlines()
    faults = [row for row in log if any(word in row for word in ("ERROR", "CRITICAL", "Traceback"))][:3]
    faults += [f"{part} died" for part, pids in site.pids.items() if not all(map(is_running, pids))]
    if site.ours:
        with site.store() as client, suppress(TimeoutError):
            until(lambda: site.cdr_count() >= calls and not archive_lag(client).records, "the archive", 10)
        with site.store() as client:
            left = {
                "CDRs too many": site.cdr_count() - calls,
                "CDRs not archived": archive_lag(client).records,
            }
        left["channel and attempt keys"] = len(site.held())
        left |= {
            name: site.metric(f"softswitch_{name}")
            for name in ("live_calls", "dialogs", "internal_errors_total")
        }
        faults += [f"{name}: {count:g}" for name, count in left.items() if count]
    return faults


def _ticks():
    """Those that the host of a virtual machine has withheld, and all."""
    ticks = [int(each) for each in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[7], sum(ticks)


_AT_START = _ticks()


def verdict(faults):
    stolen, passed = (now - then for now, then in zip(_ticks(), _AT_START, strict=True))
    print(f"The host withheld {stolen / max(1, passed):.0%} of the CPU time.")
    print("FAILED: " + "; ".join(faults) if faults else "All checks passed.")
    return int(bool(faults))
