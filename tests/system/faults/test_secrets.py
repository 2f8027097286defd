"""Every kind of secret in one switch, which logs all that it can while its archive and webhook are away."""

import http.client
import json
import re
import signal
from contextlib import closing

import pytest

from switch.office.provisioning.lookup import stored_line
from tests.rig.countries import HUNGARY
from tests.rig.device import DOMAIN, PASSWORD
from tests.rig.programs import program
from tests.system.faults.phones import ANNA, BELA, LINES, MOBILE, QUIET, Phones, expect, hang_up, ringing
from tests.system.live.installation import CONFIG, HOST, SOFTSWITCH, Installation
from tests.system.live.ports import free_port
from tests.system.live.waiting import until
from tests.tracing.test_running_switch import Collector

STORE, NOBODY = free_port(), free_port()
TOML = f"""\
username = "us"
password = "hush-carrier"
{QUIET}
[limits]
failed_logins = 3
[store]
url = "redis://:hush-store@{HOST}:{STORE}/0"
[archive]
url = "postgresql://us:hush-archive@{HOST}:{NOBODY}/cdrs"
[notices]
webhook_url = "http://us:hush-webhook@{HOST}:{NOBODY}/events?key=hush-query"
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Collector() as homer:
        toml = TOML + '[trace]\nhep = "{}:{}"\n'.format(*homer.getsockname())
        with Installation(tmp_path_factory.mktemp("secrets"), toml=toml) as made:
            made.homer, made.toml = homer, f"{CONFIG}\n{toml}"
            options = "--bind", HOST, "--port", STORE, "--requirepass", "hush-store", "--save", ""
            made.redis = made.spawn(program("redis-server"), *options)
            until(lambda: "Ready to accept" in made.redis.out.read_text(), "redis-server")
            made.run("lines", "import", made.write("lines.csv", LINES))
            made.switch = made.spawn(SOFTSWITCH, "serve", "--log-level", "debug")
            until(made.is_ready, "the switch")
            yield made
            made.kill()  # its store is gone, and a stop would wait for that


def login(device, password):
    device.password, dialog = password, device.dialog(f"sip:{DOMAIN}")
    dialog.remote = f"<sip:{device.user}@{DOMAIN}>"
    dialog.request("REGISTER")
    dialog.request("REGISTER", device.credentials(expect(dialog, 401), "REGISTER", dialog.target))
    return dialog


def test_calls_do_not_need_the_archive(site):
    until(lambda: "archiving failed" in site.log, "the complaint")
    with Phones(site) as phones:
        hang_up(*phones.connect())
    until(site.cdr_count, "the CDR")
    assert site.is_ready()


def test_a_guesser_is_locked_out_alone_and_learns_no_numbers(site):
    with Phones(site) as phones:
        guesser, nobody = (
            phones.device(user, ("127.0.0.6", free_port("127.0.0.6"))) for user in (BELA, "3619999999")
        )
        tries = [
            (guesser, "hush-guess"),
            (nobody, "hush-guess"),
            (guesser, "hush-guess"),
            (guesser, "hush-guess"),
            (guesser, PASSWORD),
        ]
        assert len({expect(login(*each), 403)["reason"] for each in tries}) == 1
        expect(login(phones.device(BELA), PASSWORD), 200)


def test_no_secret_reaches_the_log_a_trace_homer_or_the_metrics(site):
    site.run("trace", "on", ANNA)
    site.run("payment", "add", ANNA, "--amount", 100)  # an event for the webhook
    token = site.run("token", "add", "console").stdout.strip()
    with closing(http.client.HTTPConnection(*site.http, timeout=30)) as connection:
        connection.request("GET", "/api/v1/lines", headers={"Authorization": f"Bearer {token}"})
        assert connection.getresponse().status == 200

    with Phones(site) as phones:
        anna = phones.registered(ANNA)
        anna.sdp += "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:hush-srtp|2^20\r\n"
        near, challenged = phones.dial(MOBILE, anna), ringing(phones.carrier)
        challenged.reply(407, {"Proxy-Authenticate": 'Digest realm="carrier", nonce="n", qop="auth"'})
        far = ringing(phones.carrier)
        far.answer()
        near.request("ACK", cseq=expect(near, 200).cseq)
        anna.send(near.invite.data.replace(b"Max-Forwards: ", b"Malformed "))
        hang_up(near, far)
    answers = [re.search('response="(.+?)"', end.invite["proxy-authorization"])[1] for end in (near, far)]

    for count, mistake in enumerate([('"hush-carrier"', "hush-carrier"), ("redis://", "reddis://")], 1):
        site.write("softswitch.toml", site.toml.replace(*mistake))
        site.switch.send_signal(signal.SIGHUP)
        until(lambda: site.log.count("old settings stay") == count, "the reload")  # noqa: B023
    site.write("softswitch.toml", site.toml)
    until(lambda: "webhook" in site.log, "the webhook to fail")
    trace = site.run("trace", "show", ANNA, "--json").stdout
    with site.store() as client:
        hashes = stored_line(client, HUNGARY, ANNA).secrets.values()
        stored = json.dumps([client.lrange(key, 0, -1) for key in client.keys("softswitch:trace:*")])
    site.redis.terminate()
    until(lambda: "the store failed" in site.log, "the outage")

    mirrored = b"".join(each["payload"] for each in site.homer.having("")).decode()
    assert all(text.count("a=crypto") >= 3 and "username=" in text for text in (trace, stored, mirrored))
    metrics = site.get("/metrics")[1]
    for text in (site.log, trace, stored, mirrored, metrics):
        assert not [each for each in ("hush", PASSWORD, token, *answers, *hashes) if each in text]
    assert ANNA not in metrics
