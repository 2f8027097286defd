"""Every key of softswitch.toml. Its meaning for the manual is in tests/manual/generate/meanings."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, ValidationInfo, field_validator, model_validator

from countries.country import Country
from countries.currency import CHARGE_DECIMALS
from switch.config.addresses import (
    CarrierAddress,
    HostPort,
    Listener,
    SipAddress,
    parse_carrier_address,
    parse_ip_port,
    parse_listener,
    parse_sip_address,
)
from switch.config.network import Network, NetworkName
from switch.config.office import Archive, Notices, Statements
from switch.config.section import Language, RelativePath, Section, parsed, refuse_all
from switch.sip.flow import is_ip

NumberFormat = Literal["e164", "e164_no_plus", "national"]


def _store_url(text: str) -> str:
    if not text.startswith(("redis://", "rediss://", "unix://", "redis+sentinel://")):
        raise ValueError("expected a redis://, rediss://, unix:// or redis+sentinel:// URL")
    return text


def _service_code(text: str) -> str:
    if not re.fullmatch(r"[1-9][0-9]{2,5}|\*[0-9]{2,4}", text):
        raise ValueError("expected a short number such as 1270, or a code such as *97")
    if text in ("*31", "*72", "*74", "*75", "*76"):
        raise ValueError(f"{text} has a meaning already")
    return text


def _why_taken(code: str, country: Country) -> str | None:
    numbering = country.numbering
    if numbering.emergency_number(code):
        return f"{code} has a meaning already"
    if code[0] == "*" or code.startswith(numbering.short.reserved):
        return None
    # Too short to be anybody's number, in any area.
    if (
        not numbering.short.reserved
        and len(code) < min(numbering.ranges.lengths)
        and (len(code) == 3 or code[0] == "1" or not numbering.dialling.local)
    ):
        return None
    return "expected a short number such as 1270, or a code such as *97"


_ServiceCode = Annotated[str, parsed(_service_code)]
_Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9 ._-]*$")]
_IpNetwork = Annotated[IPv4Network | IPv6Network, parsed(ip_network)]
_Port = Annotated[int, Field(ge=1024, le=65535)]


class Sip(Section):
    listen: tuple[Annotated[Listener, parsed(parse_listener)], ...] = Field(
        (Listener("udp", "127.0.0.1", 5060),), min_length=1
    )
    domain: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9._-]+$")]
    front_door: Annotated[SipAddress, parsed(parse_sip_address)] | None = None
    keepalive_seconds: int = Field(default=25, ge=0)


class Tls(Section):
    certificate: RelativePath
    key: RelativePath | None = None
    ca_file: RelativePath | None = None


class Dns(Section):
    servers: tuple[Annotated[HostPort, parsed(lambda text: parse_ip_port(text, 53))], ...] = ()


class Http(Section):
    listen: Annotated[HostPort, parsed(parse_ip_port)] = HostPort("127.0.0.1", 8080)


class Store(Section):
    url: Annotated[str, parsed(_store_url)] = Field(repr=False)


class Media(Section):
    announcements: bool = True
    language: Language = "hu"  # use Config.language, which knows the country's
    sounds_dir: RelativePath | None = None
    rtpengine: Annotated[HostPort, parsed(parse_ip_port)] | None = None
    anchor: Literal["always", "when_needed"] = "always"
    warning_seconds: int = Field(default=30, ge=0)
    rtp_ports: tuple[_Port, _Port] = (20000, 20999)

    @model_validator(mode="after")
    def _ports_ascend(self) -> Self:
        if self.rtp_ports[0] >= self.rtp_ports[1]:
            raise ValueError("rtp_ports is [first, last], with the first below the last")
        return self


class Calls(Section):
    ring_seconds: int = Field(default=180, ge=1)
    probe_seconds: int = Field(default=60, ge=0)
    drain_seconds: int = Field(default=5, ge=0)
    hand_over: bool = False
    emergency_sources: tuple[_IpNetwork, ...] = ()


class Recovery(Section):
    refill_seconds: int = Field(default=600, ge=0)


class Services(Section):
    number_info: _ServiceCode | None = None
    voicemail: _ServiceCode = "*97"
    voicemail_messages: int = Field(default=10, ge=1, le=100)
    voicemail_seconds: int = Field(default=60, ge=5, le=300)


class Limits(Section):
    international_calls: int = Field(default=10, ge=0)
    calls_per_channel_minute: int = Field(default=120, ge=1)
    failed_logins: int = Field(default=20, ge=1)
    requests_per_second: int = Field(default=200, ge=1)
    connections: int = Field(default=50_000, ge=1)
    connections_per_source: int = Field(default=500, ge=1)
    idle_seconds: int = Field(default=3900, ge=1)


class Trace(Section):
    hep: Annotated[HostPort, parsed(lambda text: parse_ip_port(text, 9060))] | None = None
    hep_id: int = Field(default=1, ge=0, lt=2**32)
    hep_calls: Literal["all", "traced"] = "all"


class Rating(Section):
    tariffs_dir: RelativePath | None = None
    prices: Literal["gross", "net"] = "gross"
    charge_decimals: int = Field(default=2, ge=0, le=CHARGE_DECIMALS)


class Carrier(Section):
    name: _Name
    address: Annotated[CarrierAddress, parsed(parse_carrier_address)]
    sources: tuple[_IpNetwork, ...] = ()
    serves: tuple[NetworkName, ...] = Field(("*",), min_length=1)
    routing_number: Literal["parameter", "prefix"] = "parameter"
    emergency_areas: frozenset[str] = frozenset()
    pidf_lo: bool = False
    priority: int = 0
    weight: Annotated[int, Field(ge=1)] | None = None
    channels: Annotated[int, Field(ge=1)] | None = None
    health_seconds: int = Field(default=30, ge=0)
    number_format: NumberFormat = "e164"
    prefix: Annotated[str, StringConstraints(pattern=r"^[0-9*#]*$")] = ""
    username: Annotated[str, StringConstraints(pattern=r"^[!-~]*$")] = ""
    password: str = Field(default="", repr=False)

    @model_validator(mode="after")
    def _account_is_whole(self) -> Self:
        if bool(self.username) != bool(self.password):
            raise ValueError("username and password go together")
        return self


class Config(Section):
    data_dir: RelativePath = Field(Path("var"), validate_default=True)
    sip: Sip
    tls: Tls | None = None
    dns: Dns = Dns()
    http: Http = Http()
    store: Store | None = None
    media: Media = Media()
    network: Network = Field(default_factory=Network)
    calls: Calls = Calls()
    recovery: Recovery = Recovery()
    services: Services = Services()
    limits: Limits = Limits()
    trace: Trace = Trace()
    rating: Rating = Rating()
    archive: Archive = Archive()
    notices: Notices = Notices()
    statements: Statements = Statements()
    carriers: tuple[Carrier, ...] = ()

    @property
    def country(self) -> Country:
        return self.network.home

    @property
    def language(self) -> str:
        return self.media.language if "language" in self.media.model_fields_set else self.country.language

    @field_validator("services")
    @classmethod
    def _codes_are_free(cls, services: Services, info: ValidationInfo) -> Services:
        if network := info.data.get("network"):
            codes = {(key,): getattr(services, key) for key in ("number_info", "voicemail")}
            refuse_all({place: _why_taken(code, network.home) for place, code in codes.items() if code})
        return services

    @field_validator("carriers")
    @classmethod
    def _areas_exist(cls, carriers: tuple[Carrier, ...], info: ValidationInfo) -> tuple[Carrier, ...]:
        if network := info.data.get("network"):
            country = network.home
            refuse_all({
                (index, "emergency_areas"): f"{country.name} has no area {area}"
                for index, carrier in enumerate(carriers)
                for area in carrier.emergency_areas
                if not country.numbering.ranges.is_area(area)
            })  # fmt: skip
        return carriers

    @model_validator(mode="after")
    def _carriers_are_usable(self) -> Self:
        return self.check_carriers()

    def check_carriers(self) -> Self:
        names = [carrier.name for carrier in self.carriers]
        listening = {(each.transport, ":" in each.host) for each in self.sip.listen}
        for carrier in self.carriers:
            if names.count(carrier.name) > 1:
                raise ValueError(f"two carriers are named {carrier.name}")
            transport, host, _ = carrier.address
            if listening.isdisjoint(
                (transport, v6) for v6 in ([":" in host] if is_ip(host) else [False, True])
            ):
                raise ValueError(
                    f"carrier {carrier.name} is at {carrier.address}, "
                    "but sip.listen has no address of that transport and IP version"
                )
        return self

    @model_validator(mode="after")
    def _tls_has_a_certificate(self) -> Self:
        if self.tls is None and any(each.transport == "tls" for each in self.sip.listen):
            raise ValueError("sip.listen has a tls: address, so tls.certificate is needed")
        return self

    @model_validator(mode="after")
    def _front_door_is_usable(self) -> Self:
        door = self.sip.front_door
        if door and not any(
            (each.transport, ":" in each.host) == (door.transport, ":" in door.host)
            for each in self.sip.listen
        ):
            raise ValueError("sip.listen has no address of sip.front_door's transport and IP version")
        return self
