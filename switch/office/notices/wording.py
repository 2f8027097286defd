"""What the spending notices say to a subscriber."""

from decimal import Decimal

from rating.statement_figures import written_amount, written_month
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
            "értékhatárt kér az 1272-es ügyfélszolgálati számon.",
        ),
        "en": (
            "{line}: your calls have reached 80% of the monthly limit",
            "The charges for your calls have reached 80% of your monthly spending limit.",
            "If the balance reaches the limit, the line can make no charged calls, and those in progress are "
            "cut. To avoid that, pay the balance, or ask customer service on 1272 for a higher limit.",
        ),
    },
    "spending_limit": {
        "hu": (
            "{line}: a hívásdíjak elérték a havi értékhatárt",
            "Hívásainak díja elérte a havi értékhatárt, ezért kimenő hívásait korlátoztuk. Az egyenleg soron "
            "kívül esedékes.",
            "Hívásokat továbbra is fogadhat, és hívhatja a segélyhívó számokat (112, 104, 105, 107), "
            "valamint ügyfélszolgálatunkat (1272). A korlátozás megszűnik, amint befizetését rögzítjük, de "
            "legkésőbb a hónap végén.",
        ),
        "en": (
            "{line}: your calls have reached the monthly limit",
            "The charges for your calls have reached your monthly spending limit, so outgoing calls are "
            "restricted. The balance is due now, ahead of the monthly statement.",
            "You can still receive calls, and call the emergency numbers (112, 104, 105, 107) and customer "
            "service (1272). The restriction ends when we record your payment, or else when the month does.",
        ),
    },
}
_FIGURES = {
    "hu": "Hívószám: {line}\nIdőszak: {month}\nEgyenleg: {balance} Ft\nÉrtékhatár: {limit} Ft",
    "en": "Line: {line}\nMonth: {month}\nBalance: {balance} Ft\nLimit: {limit} Ft",
}

WORDED = frozenset(_NOTICES)


def subject_and_text(event: Event, name: str, language: str) -> tuple[str, str]:
    subject, reason, remedy = _NOTICES[event["type"]][language]
    figures = _FIGURES[language].format(
        line=event["line"],
        month=written_month(event["month"], language),
        balance=written_amount(Decimal(event["balance"]), language),
        limit=written_amount(Decimal(event["limit"]), language),
    )
    greeting = _GREETING[language].format(name or _SUBSCRIBER[language])
    return subject.format(line=event["line"]), "\n\n".join([greeting, reason, figures, remedy]) + "\n"
