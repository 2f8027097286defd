"""What the spending notices say to a subscriber."""

from decimal import Decimal

from countries.currency import decimals_of
from switch.config.model import Config
from switch.office.notices.outbox import Event

_GREETING = {"hu": "Tisztelt {}!", "en": "Dear {},"}
_SUBSCRIBER = {"hu": "Előfizetőnk", "en": "subscriber"}
_NOTICES = {
    "spending_warning": {
        "hu": (
            "{line}: a hívásdíjak elérték a havi értékhatár 80%-át",
            "Hívásainak díja elérte a havi értékhatár 80%-át.",
            "Ha az egyenleg eléri az értékhatárt, a vonalról nem indítható díjköteles hívás, a "
            "folyamatban lévők pedig megszakadnak. Ezt megelőzheti, ha befizeti az egyenleget, vagy magasabb "
            "értékhatárt kér {ask}.",
        ),
        "en": (
            "{line}: your calls have reached 80% of the monthly limit",
            "The charges for your calls have reached 80% of your monthly spending limit.",
            "If the balance reaches the limit, the line can make no charged calls, and those in progress are "
            "cut. To avoid that, pay the balance, or ask {ask} for a higher limit.",
        ),
    },
    "spending_limit": {
        "hu": (
            "{line}: a hívásdíjak elérték a havi értékhatárt",
            "Hívásainak díja elérte a havi értékhatárt, ezért kimenő hívásait korlátoztuk. Az egyenleg soron "
            "kívül esedékes.",
            "Hívásokat továbbra is fogadhat, és hívhatja a segélyhívó számokat{emergency}{service}. "
            "A korlátozás megszűnik, amint befizetését rögzítjük, de legkésőbb a hónap végén.",
        ),
        "en": (
            "{line}: your calls have reached the monthly limit",
            "The charges for your calls have reached your monthly spending limit, so outgoing calls are "
            "restricted. The balance is due now, ahead of the monthly statement.",
            "You can still receive calls, and call the emergency numbers{emergency}{service}. "
            "The restriction ends when we record your payment, or else when the month does.",
        ),
    },
}
# Whom to ask for a higher limit, and what else a restricted line may call.
_WITH_A_NUMBER = {
    "hu": ("az {}-es ügyfélszolgálati számon", ", valamint ügyfélszolgálatunkat ({})"),
    "en": ("customer service on {}", " and customer service ({})"),
}
_WITH_NO_NUMBER = {"hu": ("ügyfélszolgálatunktól", ""), "en": ("customer service", "")}
_FIGURES = {
    "hu": "Hívószám: {line}\nIdőszak: {month}\nEgyenleg: {balance}\nÉrtékhatár: {limit}",
    "en": "Line: {line}\nMonth: {month}\nBalance: {balance}\nLimit: {limit}",
}

WORDED = frozenset(_NOTICES)


def subject_and_text(config: Config, event: Event, name: str, language: str) -> tuple[str, str]:
    country = config.country
    writing = country.writing(language)
    line, least = writing.number(event["line"]), min(2, config.rating.charge_decimals)
    balance, limit = (
        writing.money(amount, max(least, country.currency.decimals, decimals_of(amount)))
        for amount in map(Decimal, (event["balance"], event["limit"]))
    )
    figures = _FIGURES[language].format(
        line=line, month=writing.month(event["month"]), balance=balance, limit=limit
    )
    number, emergency = country.contract.customer_service, ", ".join(country.numbering.emergency.numbers)
    ask, service = (each.format(number) for each in (_WITH_A_NUMBER if number else _WITH_NO_NUMBER)[language])
    subject, reason, remedy = _NOTICES[event["type"]][language]
    remedy = remedy.format(ask=ask, service=service, emergency=emergency and f" ({emergency})")
    greeting = _GREETING[language].format(name or _SUBSCRIBER[language])
    return subject.format(line=line), "\n\n".join([greeting, reason, figures, remedy]) + "\n"
