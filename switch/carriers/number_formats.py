"""How a carrier spells numbers."""

from dialplan.numbering import NumberingPlan
from dialplan.numbers import is_short
from switch.config.model import NumberFormat


def spell(number: str, style: NumberFormat, numbering: NumberingPlan) -> str:
    if is_short(number) or style == "e164":
        return number
    if style == "e164_no_plus":
        return number[1:]
    return numbering.dialled(number)


def with_plus(text: str, style: NumberFormat) -> str:
    """Only the carrier's format can tell 4930123456 from a national number."""
    bare = style == "e164_no_plus" and len(text) > 6 and text.isdigit() and text[0] != "0"
    return "+" + text if bare else text
