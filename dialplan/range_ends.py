"""What makes two national numbers the ends of one range."""

from dialplan.numbering import NumberingPlan


def why_no_range(numbering: NumberingPlan, first: str, last: str) -> str | None:
    """The fault of `last`, if it has one."""
    if numbering.code_of(last) != numbering.code_of(first):
        return "it is in another area than the first number"
    if len(last) != len(first):
        return f"it must have as many digits as the first number, {first}"
    if last < first:
        return f"it is below the first number, {first}"
    return None
