"""Hungary, which most tests are set in, and its tariffs."""

from switch.config.country import build_country
from switch.config.model import Rating
from switch.files.tariff_files import load_tariffs

HUNGARY = build_country("HU")
BUDAPEST = HUNGARY.zone


def hungarian_tariffs(folder=None):
    return load_tariffs(HUNGARY, Rating(tariffs_dir=folder))


# Every class has a price of its own, so that a call's charge shows which row priced it.
PRICES = {
    "on_net": "0.01", "local": "0.02", "long_distance": "0.03", "nomadic": "0.04", "mobile": "0.05",
    "green": "0.00", "premium": "0.70", "special": "0.08", "international": "0.90",
}  # fmt: skip
PLAN = {"plan": "own", "monthly_fee": 5, "unit_seconds": 60, "max_call_seconds": 3600, "vat_percent": 20}


def write_tariff(folder, prices=PRICES, **plan):
    """One plan, `own`. Returns the config's section for it."""
    edition = folder / "tariffs" / "2020-01-01"
    edition.mkdir(parents=True, exist_ok=True)
    plan = PLAN | plan | {"source": "test"}
    (edition / "plans.csv").write_text(f"{','.join(plan)}\n{','.join(map(str, plan.values()))}\n")
    rows = "".join(f"{plan['plan']},{destination},{price},test\n" for destination, price in prices.items())
    (edition / "prices.csv").write_text(f"plan,destination,price,source\n{rows}")
    return '[rating]\ntariffs_dir = "tariffs"\n'


# Two lines in one area, and for each class what the first dials and the number that this is.
CALLS = {
    "HU": ("3617070001", "3617070002", [
        ("emergency", "112", "112"), ("emergency", "104", "104"),
        ("on_net", "7070002", "+3617070002"), ("local", "2345678", "+3612345678"),
        ("long_distance", "0662456789", "+3662456789"), ("nomadic", "06211234567", "+36211234567"),
        ("mobile", "06301234567", "+36301234567"), ("green", "0680123456", "+3680123456"),
        ("premium", "0690123456", "+3690123456"), ("special", "1272", "1272"),
        ("international", "00431234567890", "+431234567890"),
    ]),
    "RO": ("40212345671", "40212345672", [
        ("emergency", "112", "112"), ("on_net", "0212345672", "+40212345672"),
        ("local", "0213456789", "+40213456789"), ("long_distance", "0264123456", "+40264123456"),
        ("nomadic", "0371234567", "+40371234567"), ("mobile", "0721234567", "+40721234567"),
        ("green", "0800123456", "+40800123456"), ("premium", "0900123456", "+40900123456"),
        ("special", "116111", "116111"), ("special", "0801123456", "+40801123456"),
        ("international", "003612345678", "+3612345678"),
    ]),
    "DE": ("493023125001", "493023125002", [
        ("emergency", "112", "112"), ("emergency", "110", "110"),
        ("on_net", "23125002", "+493023125002"), ("local", "901820", "+4930901820"),
        ("local", "0302270", "+49302270"), ("long_distance", "033203123456", "+4933203123456"),
        ("long_distance", "02214710123", "+492214710123"), ("nomadic", "032123456789", "+4932123456789"),
        ("mobile", "01711234567", "+491711234567"), ("mobile", "015123456789", "+4915123456789"),
        ("green", "08001234567", "+498001234567"), ("premium", "09001234567", "+499001234567"),
        ("special", "115", "115"), ("special", "116117", "116117"),
        ("special", "01801234567", "+491801234567"),
        ("international", "003612345678", "+3612345678"),
    ]),
    "GB": ("442079460001", "442079460002", [
        ("emergency", "999", "999"), ("emergency", "112", "112"),
        ("emergency", "141999", "999"), ("emergency", "18000", "18000"),
        ("on_net", "79460002", "+442079460002"), ("local", "02079460123", "+442079460123"),
        ("long_distance", "01134960123", "+441134960123"), ("long_distance", "0169772345", "+44169772345"),
        ("long_distance", "03069990123", "+443069990123"), ("nomadic", "05612345678", "+445612345678"),
        ("mobile", "07400123456", "+447400123456"), ("green", "08081570123", "+448081570123"),
        ("premium", "09098790123", "+449098790123"), ("premium", "118118", "118118"),
        ("special", "101", "101"), ("special", "07012345678", "+447012345678"),
        ("international", "01534456789", "+441534456789"), ("international", "0012025550123", "+12025550123"),
    ]),
    # No North American number says that it is mobile or nomadic.
    "US": ("12025550101", "12025550102", [
        ("emergency", "911", "911"), ("emergency", "9911", "911"),
        ("on_net", "5550102", "+12025550102"), ("local", "2025550123", "+12025550123"),
        ("local", "9112345", "+12029112345"), ("long_distance", "12125550123", "+12125550123"),
        ("green", "18005550123", "+18005550123"), ("premium", "19005550123", "+19005550123"),
        ("special", "411", "411"), ("international", "14165550123", "+14165550123"),
        ("international", "8765230123", "+18765230123"),
        ("international", "011442079460123", "+442079460123"),
    ]),
}  # fmt: skip
