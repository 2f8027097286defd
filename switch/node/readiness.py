"""What stands in an emergency call's way, in the same words from a node, `status` and `config check`."""

from collections.abc import Mapping, Sequence

from dialplan.carriers import carriers_for
from dialplan.destinations import CallClass, Destination
from switch.config.model import Carrier, Config
from switch.faults import Fault, Kind


def no_lines(*, stops_emergency: bool) -> Fault:
    return Fault(
        Kind.NO_LINES,
        "this node knows no line, so it cannot tell who is calling",
        "Import the lines. If there should be some, check data_dir and store.url, and mend the store",
        stops_emergency,
    )


def emergency_numbers_of(config: Config, carrier: Carrier) -> set[str]:
    return {
        number
        for number in config.country.numbering.emergency_numbers
        if carriers_for(Destination(number, CallClass.EMERGENCY, ""), [carrier], float)
    }


def no_emergency_numbers(config: Config) -> Fault | None:
    if config.country.numbering.emergency_numbers:
        return None
    return Fault(
        Kind.EMERGENCY_ROUTE,
        f"no emergency number is known for {config.country.name}, so no call is taken for an emergency",
        "List them in network.emergency_numbers, and send SIGHUP",
        stops_emergency=True,
    )


def unserved_emergency(config: Config) -> Fault | None:
    if not (unserved := _unserved(config, config.carriers)):
        return None
    return Fault(
        Kind.EMERGENCY_ROUTE,
        f"no carrier serves emergency calls to {unserved}",
        'Add "emergency" to the `serves` of a carrier that takes them, and send SIGHUP'
        if config.carriers
        else "Add a [[carriers]] entry to softswitch.toml, and send SIGHUP",
        stops_emergency=True,
    )


def no_address(carrier: Carrier) -> str:
    return f"has no address, as {carrier.address.host} does not resolve to one that sip.listen can reach"


def unreachable_carriers(config: Config, failed: Mapping[str, str]) -> Fault | None:
    """`failed` says what is wrong with some of them, by name."""
    if not failed:
        return None
    cause = "; ".join(f"carrier {name} {why}" for name, why in failed.items())
    unserved = _unserved(config, [each for each in config.carriers if each.name not in failed])
    stops = unserved != _unserved(config, config.carriers)
    return Fault(
        Kind.CARRIERS,
        f"no carrier for emergency calls to {unserved} can be reached: {cause}" if stops else cause,
        "Check its address, DNS and the firewall, and tell the carrier",
        stops_emergency=stops,
    )


def out_of_date(carriers: Sequence[str]) -> Fault | None:
    if not carriers:
        return None
    return Fault(
        Kind.CARRIERS,
        f"carrier {', '.join(carriers)} gets only emergency calls, as its certificate is out of date",
        "Check this machine's clock. If that is right, have the carrier renew it",
    )


def failed_emergency(cause: str) -> Fault:
    return Fault(
        Kind.EMERGENCY_FAILED,
        f"the last emergency call failed: {cause}",
        "Its CDR and the log say more. This is told for 10 minutes, or until another has gone well",
    )


def other_domain(lines: int) -> Fault | None:
    if not lines:
        return None
    return Fault(
        Kind.DOMAIN,
        f"{_lines(lines)} cannot log in: their passwords were imported under another sip.domain",
        "Change sip.domain back and restart, or import their passwords again. "
        "An adapter that cannot register may refuse to dial at all",
        stops_emergency=True,
    )


def missing_lines(lines: int) -> Fault | None:
    if not lines:
        return None
    return Fault(
        Kind.LINES_MISSING,
        f"the store lacks {_lines(lines)} that this node knows, or has them older or damaged. "
        "Those that it lacks can make only emergency calls",
        "Run `softswitch store refill` to put that back, or `softswitch store accept` to give it up",
    )


def failed_store(place: str, cause: str) -> Fault:
    if cause.startswith("OOM") or "maxmemory" in cause:
        remedy = (
            "The archive drains it by itself. If it does not, mend the archive, remove any consumer group "
            "that nobody reads, or raise maxmemory"
        )
    else:
        remedy = (
            "Mend it; the switch needs no restart. Meanwhile it takes emergency calls, and keeps its CDRs"
        )
    return Fault(Kind.STORE, f"the store failed at {place}: {cause.rstrip('.')}", remedy)


def _lines(count: int) -> str:
    return f"{count} line{'s' * (count != 1)}"


def _unserved(config: Config, carriers: Sequence[Carrier]) -> str:
    served = (emergency_numbers_of(config, each) for each in carriers)
    return ", ".join(sorted(config.country.numbering.emergency_numbers.difference(*served)))
