"""An invented tariff of one plan, for a country that has none packaged."""

from decimal import Decimal

from countries.country import Country
from dialplan.destinations import CallClass

FOLDER = "tariffs"
PLAN = "sample"

_EDITION = f"{FOLDER}/2020-01-01"
_SOURCE = "invented sample"
# In a currency that is worth about a euro.
_MONTHLY_FEE, _SPENDING_LIMIT = "10", "50"
_MINUTE = {
    CallClass.ON_NET: "0",
    CallClass.LOCAL: "0.02",
    CallClass.LONG_DISTANCE: "0.03",
    CallClass.NOMADIC: "0.03",
    CallClass.MOBILE: "0.09",
    CallClass.GREEN: "0",
    CallClass.PREMIUM: "1.5",
    CallClass.DONATION: "2",
    CallClass.SPECIAL: "0.15",
    CallClass.INTERNATIONAL: "0.4",
}
# Roughly, the power of ten that a euro is worth in each other currency. It only makes the amounts plausible.
_MAGNITUDES = {
    1: "AED BOB BRL BWP BYN CNY CZK DKK ERN GHS GTQ HKD HNL ILS LSL LYD MAD MDL MOP MVR MXN MYR NAD NOK "
    "PEN PGK PLN QAR RON SAR SBD SCR SEK SLE STN SZL TJS TMT TTD ZAR ZMW ZWG",
    2: "AFN ALL BDT BTN CUP CVE DJF DOP DZD EGP ETB GMD GYD HTG INR ISK JMD JPY KES KGS LRD MKD MRU MUR "
    "MZN NIO NPR PHP RSD RUB SRD THB TRY TWD UAH UYU VES VUV XPF YER",
    3: "AMD AOA ARS BIF CDF CLP CRC HUF IQD KMF KPW KRW KZT LKR MMK MWK NGN PKR RWF SDG SOS TZS XAF XOF",
    4: "COP GNF IDR KHR LAK MGA MNT PYG SSP SYP UGX UZS VND",
    5: "IRR LBP",
}


def tariff_files(country: Country) -> dict[str, str]:
    """The texts, by their paths."""

    def amount(text: str) -> str:
        return f"{Decimal(text).scaleb(_magnitude(country)).normalize():f}"

    note = f"Every amount is invented. They are in {country.currency.code} and include VAT."
    if not country.vat_rates:
        note += " No VAT rate is known for this country: replace the 0 with yours."
    vat = country.vat_rates[0] if country.vat_rates else 0
    plans = (
        "plan,name,monthly_fee,first_unit_seconds,unit_seconds,max_call_seconds,spending_limit,vat_percent,"
        "source,note\n"
        f"{PLAN},Invented sample,{amount(_MONTHLY_FEE)},60,1,3600,{amount(_SPENDING_LIMIT)},{vat},"
        f"{_SOURCE},{note}\n"
    )
    prices = "".join(f"{PLAN},{name},{amount(price)},{_SOURCE}\n" for name, price in _MINUTE.items())
    return {
        f"{_EDITION}/plans.csv": plans,
        f"{_EDITION}/prices.csv": f"plan,destination,price,source\n{prices}",
    }


def _magnitude(country: Country) -> int:
    return next((power for power, codes in _MAGNITUDES.items() if country.currency.code in codes.split()), 0)
