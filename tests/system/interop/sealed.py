"""Running a scene in a network namespace of its own, which no packet can leave.

No stack can be held to loopback by its settings: baresip and Twinkle bind to every address, and pjsua2
asks the kernel for a route to the Internet.
"""

import os
import subprocess
import sys
from pathlib import Path

from tests.rig.programs import program, unavailable
from tests.system.interop.softphones import Baresip, Pjsua

# Its own process ids too, so that the kernel ends whatever the scene has started.
_UNSHARE = ("unshare", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc")


def require(what, script):
    """The shell script must succeed in a new namespace."""
    result = subprocess.run(
        ["sh", "-c", 'exec "$@"', "sh", *_UNSHARE, "sh", "-ec", script], capture_output=True, text=True
    )
    if result.returncode:
        unavailable(f"cannot make {what}: {result.stderr.strip()}")


def run_module(*arguments):
    Pjsua.require()
    Baresip.require()
    program("rtpengine")
    require("a network namespace", f"{program('ip')} link set lo up")
    command, root = [*_UNSHARE, sys.executable, "-m", *arguments], Path(__file__).parents[3]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=110)


def move_in():
    """The first thing that a scene does."""
    assert os.getpid() == 1, "a scene runs only through run_module"
    subprocess.run([program("ip"), "link", "set", "lo", "up"], check=True)
