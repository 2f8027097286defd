"""The lines of sipp_scenarios/lines.csv, and single calls that they place."""

import csv

from tests.system.live.installation import CARRIER_HOST
from tests.system.live.ports import free_port
from tests.system.live.sipp import Sipp, shipped

CALLER, CALLEE, NOMADIC, TRUNK = "3617070001", "3617070002", "36213000001", "3617071000"
MOBILE = "06301234567"
PASSWORDS = {row["number"][1:]: row["password"] for row in csv.DictReader(shipped("lines.csv").splitlines())}


def as_line(site, scenario, line, *options, password=None, at=None):
    login = ("-au", line, "-ap", password or PASSWORDS[line])
    return Sipp(site, scenario, "-m", 1, *login, *options, at=at, line=line)


def register(site, line, password=None, at=None):
    return as_line(site, "register", line, password=password, at=at)


def call(site, line, number, milliseconds=50):
    return as_line(site, "authenticated_call", line, "-s", number, "-d", milliseconds)


def call_in(site, number):
    """From the carrier's IP address, and not its port, where a SIPp may be answering."""
    at = CARRIER_HOST, free_port(CARRIER_HOST)
    return Sipp(site, "trunk_call", "-m", 1, "-s", number, at=at, line="+36305550123")
