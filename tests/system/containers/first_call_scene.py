"""Types the tutorial's commands, from the switch's start on. The argument is an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.system.containers.files import ROOT
from tests.system.interop import sealed
from tests.system.live.waiting import until


def main(folder):
    sealed.move_in()
    os.chdir(folder)
    os.environ |= {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "SOFTSWITCH_CONFIG": ""}
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/tutorial/first-call.md").read_text())
    _install, switch, carrier, phone, no_sound_card, call, cost = blocks

    def start(block, log):
        with Path(log).open("w") as file:
            subprocess.Popen(["sh", "-ec", block], stdin=subprocess.DEVNULL, stdout=file, stderr=file)

    def run(block):
        return subprocess.check_output(["sh", "-ec", block], stdin=subprocess.DEVNULL, text=True)

    start(carrier, "carrier.log")
    start(switch, "switch.log")
    until(lambda: "archiving" in Path("switch.log").read_text(), "the switch")
    print(run(phone + no_sound_card + call.replace("-t 10", "-t 3")))
    until(lambda: run("softswitch cdr search --json"), "the CDR")
    print(run(cost))


if __name__ == "__main__":
    main(sys.argv[1])
