"""A country's working days, and the time bands that they decide."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from countries.country import Country

if TYPE_CHECKING:
    from holidays import HolidayBase

# The band of any moment that no other band claims.
OFF_PEAK = "off_peak"
# What a price that is the same in every band reports as its band.
ALL_DAY = "all_day"


class Days(StrEnum):
    WORKING = "working"
    REST = "rest"


class Band(NamedTuple):
    name: str
    days: Days
    first_minute: int
    end_minute: int
    origin: str = ""
    source: str = ""


class WorkingCalendar:
    """The official calendar, moved days included, under the operator's own dates."""

    def __init__(self, country: Country, overrides: Mapping[date, bool]) -> None:
        self._country = country
        self._working = dict(overrides)

    @cached_property
    def _official(self) -> "HolidayBase":
        # Most commands price no call, and should not wait for this import.
        import holidays

        try:
            return holidays.country_holidays(self._country.code, subdiv=self._country.subdivision)
        except NotImplementedError:  # how the library says that it lacks a country
            return holidays.HolidayBase()  # only the weekends

    def is_working_day(self, day: date) -> bool:
        if day not in self._working:
            self._working[day] = self._official.is_working_day(day)
        return self._working[day]

    def band_at(self, local: datetime, bands: Iterable[Band]) -> str:
        days = Days.WORKING if self.is_working_day(local.date()) else Days.REST
        return band_of(days, local.hour * 60 + local.minute, bands)


def band_of(days: Days, minute: int, bands: Iterable[Band]) -> str:
    for band in bands:
        if band.days is days and band.first_minute <= minute < band.end_minute:
            return band.name
    return OFF_PEAK
