"""Targets: a peer's digest challenge, and a device's credentials."""

from random import Random

from switch.sip import digest
from switch.sip.message import Response
from tests.fuzz.messages import header_value
from tests.rig.clock import VirtualClock

HOST = "192.0.2.2"


def _with_header(name, value):
    response = Response()
    response.status, response.headers = 401, {name: (value,)}
    return response


def challenge(data):
    response = _with_header("www-authenticate", header_value(data))
    answer = digest.Account("operator", "jelszó").answer(response, "INVITE", "sip:112@carrier", "c")
    if answer is None:
        return
    assert not {"\r", "\n"} & set(answer[1])
    (fields,) = digest.digests(_with_header("authorization", answer[1]), "authorization")
    assert (fields["username"], fields["uri"]) == ("operator", "sip:112@carrier")
    for password in ("jelszó", "other"):
        secret = digest.hash_password(digest.algorithm_of(fields), "operator", fields["realm"], password)
        assert digest.is_correct(fields, secret, "INVITE") == (password == "jelszó")


def credentials(data):
    nonces = digest.Nonces(VirtualClock(), Random(0))
    nonce = nonces.issue(HOST, natted=False)
    request = _with_header("authorization", header_value(data).replace("$NONCE", nonce))
    for fields in digest.digests(request, "authorization"):
        assert not digest.is_correct(fields, "secret", "REGISTER")
        nonces.went_through_nat(fields)
        assert not nonces.were_sent(fields, "192.0.2.3")
        assert nonces.were_sent(fields, HOST) == (fields["nonce"] == nonce)
        if fields["nonce"] == nonce:
            nonces.redeem(fields)
            assert not nonces.redeem(fields)
