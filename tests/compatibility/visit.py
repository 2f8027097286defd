"""What devices and programs do with a running switch. The same visit is paid to a release and to today's."""

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.compatibility import surface
from tests.system.live.socket_wire import SocketWire
from tests.system.live.waiting import PATIENCE_SECONDS, until

ANNA, BELA, CSILLA, TRUNK = "3617070001", "3617070002", "3617070003", "3617071000"
MOBILE = "06301234567"
# No other test listens here, so a stored registration draws the switch's packets to nobody else.
PHONES, PBX = "127.0.0.61", "127.0.0.62"


class Street(SocketWire):
    """The devices around an installation."""

    def __init__(self, site):
        super().__init__(site.sip)
        self.carrier = self.device("+36305550123", *site.carrier)

    def phone(self, number):
        made = self.device(number, PHONES)
        dialog = made.dialog("sip:voice.example.net")
        dialog.remote = f"<sip:{number}@voice.example.net>"
        dialog.challenged("REGISTER")
        dialog.take(200)
        return made

    def connect(self, caller, digits, callee=None):
        """With no callee, the switch itself answers."""
        call = caller.dial(digits)
        if callee:
            self.expect(callee, "INVITE")
            callee.incoming().answer()
        self.expect(caller, 200, "INVITE")
        call.acknowledge()
        return call

    def call(self, caller, digits, callee):
        self.connect(caller, digits, callee).hang_up()

    def fail(self, caller, digits, carrier_says=None):
        call = caller.dial(digits)
        if carrier_says:
            self.expect(self.carrier, "INVITE")
            self.carrier.incoming().reply(carrier_says)
        return call.refusal().status


def _streams(site):
    with site.store() as client:
        return surface.streams(client)


def visit(site, token, requests):
    """The surface that only a running switch shows. A request is a method, a path, and JSON or a file."""
    api = httpx.Client(
        base_url="http://{}:{}".format(*site.http),
        headers={"Authorization": f"Bearer {token}"},
        timeout=PATIENCE_SECONDS,
        trust_env=False,
    )
    earlier = _streams(site)
    with api, Street(site) as street:
        anna, bela = street.phone(ANNA), street.phone(BELA)
        street.expect(bela, "NOTIFY")
        assert "Messages-Waiting: yes" in bela.take("NOTIFY").body
        street.call(street.device(TRUNK, PBX), MOBILE, street.carrier)
        street.call(anna, "112", street.carrier)
        street.fail(anna, "112", carrier_says=404)

        thrifty = {"plan": "digitel-1500", "password": anna.password, "spending_limit": "1"}
        api.patch("/api/v1/lines/3617070090", json=thrifty).raise_for_status()
        until(lambda: street.device("3617070090", PHONES).register().status == 200, "the new line")
        street.call(street.device("3617070090", PHONES), MOBILE, street.carrier)
        until(lambda: not site.held(), "the calls to be settled")

        api.put(f"/api/v1/traces/{ANNA}").raise_for_status()
        live = street.connect(anna, BELA, bela)
        until(site.answered_calls, "the answer to be stored")
        answers = {}
        for method, path, body in requests:
            content = {"content": body} if isinstance(body, str) else {"json": body}
            response = api.request(method, path, **content)
            kind = response.headers.get("content-type", "").partition(";")[0]
            fields = surface.field_names(response.json()) if "/json" in kind and response.content else {}
            answers[f"{method} {path}"] = {"status": response.status_code, "type": kind, "fields": fields}
        live.hang_up()
        until(lambda: not site.held(), "the last call to be settled")

        cdrs, events = (
            [fields for entry, fields in _streams(site)[name].items() if entry not in earlier[name]]
            for name in ("cdr", "events")
        )
        return {
            "routes": surface.routes(api.get("/api/v1/openapi.json").json()),
            "answers": answers,
            "metrics": surface.metrics(text_string_to_metric_families(api.get("/metrics").text)),
            "cdr": surface.field_names(cdrs),
            "events": {event["type"]: surface.field_names(event) for event in events},
        }
