"""Telling a caller, before the call, which network a number is in and what it costs (D 4.5)."""

from functools import partial

from dialplan.destinations import CallClass, Destination
from rating.quote import Per, Quote
from switch.calls import causes
from switch.calls.lifecycle.scripted import Script
from switch.calls.routing.router import RouteRequest
from switch.calls.services.ivr import IvrCall
from switch.lines.line import Line
from switch.media import speech

_LONGEST_NUMBER = 20


def tell_about_number(ivr: IvrCall, line: Line, keyed: str) -> Script:
    context = ivr.context
    keyed = keyed or (yield from ivr.digits(["info_ask"], _LONGEST_NUMBER))
    route = context.router.decide(RouteRequest(keyed, line, context.now()))
    said = [_network(ivr, route.destination)] if route.destination and route.failed != "callee" else []
    if route.refusal:
        said += route.refusal.prompts
    elif route.quote:
        said += _price(ivr, route.quote)
    yield ivr.say(*said, "goodbye")
    return causes.COMPLETED


def _network(ivr: IvrCall, destination: Destination) -> str:
    if destination.network == ivr.context.config.network.name:
        return "info_our_network"
    if ivr.player.can_say(named := f"network_{destination.network}"):
        return named
    return "info_abroad" if destination.call_class is CallClass.INTERNATIONAL else "info_other_network"


def _price(ivr: IvrCall, quote: Quote) -> list[str]:
    if quote.is_free:
        return ["info_free"]
    money = partial(speech.money, currency=ivr.context.country.currency.code, can_say=ivr.player.can_say)
    said = [f"info_per_{quote.per}", *money(quote.unit_price)]
    if quote.per is not Per.CALL and quote.meter.call_ticks:
        said += ["info_connection_fee", *money(quote.connection_fee)]
    return said
