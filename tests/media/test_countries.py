"""Tones and spoken prices outside Hungary."""

from decimal import Decimal
from itertools import accumulate, pairwise

import pytest

from countries.known import REGIONS, currency
from switch.config.country import build_country
from switch.config.network import Network
from switch.media import speech, tones, wav
from switch.media.g711 import Codec
from switch.media.prompts import Prompts
from tests.rig.audio import decode, heard, strength
from tests.rig.countries import HUNGARY


def spoken(amount, code, language="en", folder=None):
    prompts = Prompts(folder)
    said = speech.money(Decimal(amount), code, lambda name: prompts.has(name, language))
    assert all(prompts.has(name, language) for name in said)
    return " ".join(said)


@pytest.mark.parametrize(
    ("amount", "code", "words"),
    [
        ("0.50", "HUF", "n0 forints n50 filler"),
        ("1", "HUF", "n1 forints"),
        ("6.125", "HUF", "n6 point n1 n2 n5 forints"),
        ("0.12", "EUR", "n12 cents_EUR"),
        ("1.01", "GBP", "n1 currency_GBP_one n1 cents_GBP_one"),
        ("2.50", "RON", "n2 currency_RON n50 cents_RON"),
        ("1.0125", "USD", "n1 point n0 n1 n2 n5 currency_USD"),
        ("0.000001", "USD", "n0 point n0 n0 n0 n0 n0 n1 currency_USD"),
        ("0.00000119", "EUR", "n0 point n0 n0 n0 n0 n0 n2 currency_EUR"),
        ("0.9999991", "EUR", "n1 currency_EUR_one"),
        ("0.050", "KWD", "n0 point n0 n5 letter_k letter_w letter_d"),
        ("20", "JPY", "n20 letter_j letter_p letter_y"),
        ("1250000", "IDR", "n1 million n200 n50 thousand letter_i letter_d letter_r"),
        ("2000001000", "IRR", "n2 billion n1000 letter_i letter_r letter_r"),
    ],
)
def test_how_a_price_is_spoken(amount, code, words):
    assert spoken(amount, code) == words


@pytest.mark.parametrize("language", ["hu", "en"])
def test_every_currency_can_be_spoken(language):
    for code in set(map(currency, REGIONS)):
        assert spoken("1001001001.01", code, language).startswith("n1 billion n1 million n1000 n1 ")


def test_an_operator_records_a_currency(tmp_path):
    (tmp_path / "en").mkdir()
    (tmp_path / "en/currency_CHF.wav").write_bytes(wav.write(tones.tone(100, 600)))
    assert spoken("1.50", "CHF", folder=tmp_path) == "n1 point n5 currency_CHF"
    (tmp_path / "en/cents_CHF.wav").write_bytes(wav.write(tones.tone(100, 700)))
    assert spoken("1.50", "CHF", folder=tmp_path) == "n1 currency_CHF n50 cents_CHF"


def test_the_short_code_speaks_a_net_price_with_its_vat_in_english(exchange, tmp_path):
    edition = tmp_path / "tariffs/2020-01-01"
    edition.mkdir(parents=True)
    (edition / "plans.csv").write_text(
        "plan,monthly_fee,unit_seconds,max_call_seconds,source\nbasic,1,1,60,x\n"
    )
    (edition / "prices.csv").write_text("plan,destination,price,source\nbasic,mobile,0.004,x\n")
    rating = '[rating]\ntariffs_dir = "tariffs"\nprices = "net"'
    exchange.configure(f'[network]\ncountry = "DE"\n[services]\nnumber_info = "*96"\n{rating}')
    exchange.line("493023125001", plan="basic").dial("*96*01713920000#").acknowledge()
    exchange.wait(20)
    price = "n0 point n0 n0 n4 n7 n6 currency_EUR"
    assert heard(exchange, "en") == f"info_other_network info_per_minute {price} goodbye".split()


def test_ringing_is_that_of_the_country_even_after_anothers_was_played():
    prompts = Prompts(None)
    assert len(prompts.audio(["tone:ringing"], "en", HUNGARY.tones, Codec.PCMA)) == 5000 * 8
    samples = decode(prompts.audio(["tone:ringing"], "en", build_country("GB").tones, Codec.PCMA))
    spans = [samples[start * 8 : end * 8] for start, end in pairwise(accumulate((0, 400, 200, 400, 2000)))]
    assert len(samples) == 3000 * 8
    assert [round(strength(each, 400) + strength(each, 450), 1) for each in spans] == [1, 0, 1, 0]


def test_the_busy_tone_and_the_language_follow_a_change_of_country(exchange, anna, carrier):
    exchange.connect(anna, "06301234567", carrier)
    assert anna.dial("06301234567").refusal().status == 486
    assert heard(exchange, "hu") == ["channel_limit"]
    profile = exchange.folder / "profile.toml"
    profile.write_text('language = "en"\n[tones]\nbusy = { hz = [480, 620], ms = [500, 500] }')
    network = Network(profile=profile)
    exchange.board.reconfigure(exchange.config.model_copy(update={"network": network}))
    assert anna.dial("+36301234567").refusal().status == 486
    last_beep = decode(exchange.rtp.payload())[-950 * 8 : -550 * 8]
    assert [round(strength(last_beep, hz), 1) for hz in (425, 480, 620)] == [0, 0.5, 0.5]
    assert heard(exchange, "en") == ["channel_limit"]
