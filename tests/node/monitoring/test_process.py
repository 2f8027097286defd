"""The metrics of the process: a store that hangs, a loop that runs late, and what it uses."""

import asyncio
import signal
import time
from types import SimpleNamespace

import pytest
from prometheus_client import ProcessCollector

from switch.config.model import Limits
from switch.node.monitoring import process_metrics
from switch.node.monitoring.usage import usage
from switch.node.transport.connection_limits import ConnectionLimits
from switch.node.transport.guard import ExceptionGuard
from tests.system.live.installation import Installation
from tests.system.live.waiting import until


def test_bad_tariffs_and_a_store_that_hangs_show_and_the_scrape_still_answers(tmp_path):
    (tmp_path / "tariffs/2025-01-01").mkdir(parents=True)
    with Installation(tmp_path, toml='[rating]\ntariffs_dir = "tariffs"', own_redis=True) as site:
        assert site.start().metric("softswitch_tariffs_stale") == 0
        site.write("tariffs/2025-01-01/prices.csv", "no,such\ncolumns,here\n")
        until(lambda: site.metric("softswitch_tariffs_stale") == 1, "the bad file to be noticed")

        def slow_batches():
            name = "softswitch_store_latency_seconds"
            samples = {
                each.labels["le"]: each.value for each in site.samples() if each.name == f"{name}_bucket"
            }
            return samples["+Inf"] - samples["1.0"]

        def knows_the_archive():
            return any(each.name == "softswitch_archive_lag_records" for each in site.samples())

        assert site.metric("softswitch_ready") == 1 and knows_the_archive()
        before = slow_batches()
        site.redis.send_signal(signal.SIGSTOP)
        try:
            assert not knows_the_archive()
            until(lambda: site.metric("softswitch_store_up") == 0, "the store to be missed")
            assert site.metric("softswitch_ready") == 0 and slow_batches() > before
        finally:
            site.redis.send_signal(signal.SIGCONT)
        until(lambda: site.metric("softswitch_ready") and knows_the_archive(), "the store to be back")


async def test_loop_lag_is_how_late_its_timer_ran(monkeypatch):
    now, lateness = [0.0], [0.3, 0.004]

    async def sleep(seconds):
        if not lateness:
            raise asyncio.CancelledError
        now[0] += seconds + lateness.pop()

    monkeypatch.setattr(process_metrics, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(process_metrics, "asyncio", SimpleNamespace(sleep=sleep))
    link = SimpleNamespace(unconfirmed=0, replayed=0)
    metrics = process_metrics.ProcessMetrics(
        ExceptionGuard(), link, ConnectionLimits(Limits()), ready=bool, tariffs_stale=bool
    )
    with pytest.raises(asyncio.CancelledError):
        await metrics.time_loop()
    (lag,) = (each for each in metrics.collect() if each.name == "softswitch_loop_lag_seconds")
    values = {each.labels.get("le", each.name.rpartition("_")[2]): each.value for each in lag.samples}
    assert [values[key] for key in ("0.0025", "0.005", "0.25", "0.5", "sum")] == [
        0,
        1,
        1,
        2,
        pytest.approx(0.304),
    ]


def test_usage_is_what_the_librarys_collector_reads():
    def values(families):
        return {sample.name: sample.value for family in families for sample in family.samples}

    ours, theirs = values(usage()), values(ProcessCollector(namespace="softswitch", registry=None).collect())
    started, files = "softswitch_process_start_time_seconds", "softswitch_process_open_fds"
    assert theirs.pop(started) - 1 <= ours.pop(started) <= time.time()
    assert ours.pop(files) in (theirs[files], theirs.pop(files) - 1)  # listing them opens one more
    assert ours == pytest.approx(theirs, rel=0.1)
