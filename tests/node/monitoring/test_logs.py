import subprocess
import sys

SCRIPT = """
import logging, sys
from switch.node.monitoring.logs import start_logging
start_logging("info", as_json=False)
for index in range(5000):
    logging.getLogger("switch").info("%d %s", index, "x" * 100)
print("logged", flush=True)
"""


def test_a_log_that_nobody_reads_holds_nothing_up_and_is_whole_once_it_is_read():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SCRIPT], text=True, **pipes) as process:
        assert process.stdout.readline() == "logged\n"
        assert [int(line.split()[3]) for line in process.stderr] == list(range(5000))
