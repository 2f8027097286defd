"""Valid numbers of any country, for sample lines and calls."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from dialplan.numbering import NumberingPlan
from dialplan.numbers import NumberError
from dialplan.ranges import IN_AN_AREA, Kind

# Set aside for films and books. They come before the library's examples, which may be somebody's.
_FICTIONAL = {
    "AU": ("+61255500000", "+61370100000", "+61491570156", "+611800160401"),
    "CA": ("+14165550100", "+16045550100", "+18005550100"),
    "DE": ("+493023125000", "+496990009000", "+491713920000"),
    "FR": ("+33199000000", "+33261910000", "+33639980000"),
    "GB": ("+442079460000", "+441134960000", "+447700900000", "+448081570000"),
    "US": ("+12015550100", "+13125550100", "+18005550100"),
}


class SampleNumbers(NamedTuple):
    """In E.164. None where the country has no such number."""

    lines: list[str]  # four, in one area
    trunk: list[str]  # ten in a row in that area
    neighbours: list[str]  # three of other operators, in that area
    far: str | None  # in another area
    nomadic: str | None
    mobile: str | None
    green: str | None


def sample_numbers(numbering: NumberingPlan) -> SampleNumbers:
    ranges = numbering.ranges
    listed = [next(ranges.completions(start.removeprefix(numbering.prefix)), "") for start in ranges.listed]
    examples = [*_FICTIONAL.get(numbering.region, ()), *ranges.examples(), *listed]

    def of_kind(candidates: Iterable[str], *kinds: Kind) -> Iterator[str]:
        return (
            each for each in candidates if numbering.kind_of(each) in kinds and _is_dialled(numbering, each)
        )

    home = next(of_kind(examples, *IN_AN_AREA))
    area = numbering.area_of(home)
    hundred = (f"{home[:-2]}{end:02}" for end in range(100))
    block = [each for each in of_kind(hundred, *IN_AN_AREA) if numbering.area_of(each) == area]
    others = of_kind(chain(examples, ranges.completions("")), *IN_AN_AREA) if area else ()
    return SampleNumbers(
        lines=block[1:5],
        trunk=block[50:60],
        neighbours=block[-3:],
        far=next((each for each in others if numbering.area_of(each) not in (area, None)), None),
        nomadic=next(of_kind(examples, Kind.NOMADIC), None),
        mobile=next(of_kind(examples, Kind.MOBILE), None),
        green=next(of_kind(examples, Kind.GREEN), None),
    )


def _is_dialled(numbering: NumberingPlan, number: str) -> bool:
    with suppress(NumberError):
        return numbering.normalise(numbering.dialled(number)) == number
    return False
