"""What the line cache costs calls at size: kept, and written again whole. Then a start with no store."""

import sys
import tempfile
import time
from statistics import quantiles

from switch.store import keys
from switch.store.disk.line_cache import LineCache
from tests.benchmarks.scale import timed, write_lines
from tests.benchmarks.systems import TRUNK, await_quiet, load, verdict
from tests.benchmarks.trunk_load import size_parser
from tests.system.faults.phones import Phones, hang_up
from tests.system.live.installation import SOFTSWITCH, Installation
from tests.system.live.waiting import until


def cached(site):
    return len(LineCache(site.folder / "var").keys_of(keys.LINES))


def calls(site, name, options, meanwhile=None):
    before = site.cdr_count()
    faults = load(site, options.rate, options.seconds, meanwhile=meanwhile)
    delays = [cdr["setup_ms"] for cdr in site.cdrs()[before:]]
    p99 = quantiles(delays, n=100)[-1]
    print(f"{name}: {len(delays)} calls, set-up p99 {p99:.0f} ms, longest {max(delays)} ms")
    return [f"{name}: {fault}" for fault in faults]


def main():
    options = size_parser("line_cache", __doc__, lines=500_000, rate=100, seconds=20).parse_args()
    with (
        tempfile.TemporaryDirectory(prefix="softswitch-") as folder,
        Installation(folder, lines=TRUNK, own_redis=True) as site,
    ):
        timed(site, "lines", "import", write_lines(site, options.lines))
        site.start()
        site.system, site.ours, site.pids = "ours", True, {"switch": [site.switch.pid]}
        until((site.folder / "var/store-id").exists, "the first copy", 300)
        await_quiet(site)
        faults = calls(site, "with the cache up to date", options)

        path, deleted_at = site.folder / "var/line-cache.sqlite", []

        def delete_once():
            if not deleted_at:
                path.unlink()
                deleted_at.append(time.time())

        faults += calls(site, "while it is written again", options, delete_once)
        until(lambda: cached(site) > options.lines, "the whole cache", 300)
        status = path.stat()
        print(f"written again in {status.st_mtime - deleted_at[0]:.1f} s; {status.st_size / 1e6:.0f} MB")

        site.kill()
        site.redis.kill()
        with Phones(site) as phones:
            started, site.switch = time.monotonic(), site.spawn(SOFTSWITCH, "serve")
            until(lambda: "taking calls" in site.log, "the start")
            caller = phones.device(f"361{4_000_000 + options.lines - 1}")
            caller.password = f"pw{options.lines - 1}"
            hang_up(*phones.connect("112", caller))
            print(f"from a start with no store to an answered 112: {time.monotonic() - started:.1f} s")
    return verdict(faults)


if __name__ == "__main__":
    sys.exit(main())
