"""Dates and times of day, as a table's rows are stamped with them."""

import math
import re
from datetime import date
from functools import lru_cache

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_PART = rf"(?:\d\d?|(?i:{'|'.join(_MONTHS)}))"
_DATE = rf"\d{{4}}[-/.]{_PART}[-/.]\d\d?|{_PART}[-/]{_PART}[-/]\d\d(?:\d\d)?|\d\d?\.\d\d?\.\d{{4}}|\d\d/\d\d"
_TIME = r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*(?i:([ap])m))?(?:Z|([+-]\d\d):?(\d\d))?"

DATE = re.compile(_DATE)
CLOCK = re.compile(rf"(?=.)({_DATE})?(?:(?:^|\s+|T|_){_TIME})?")


def seconds(stamp: str) -> tuple[float, float]:
    """The time since a fixed day, if the month comes first and if the day does. NaN where that is no time."""
    found = CLOCK.fullmatch(stamp)
    # Without a date, 02:30 may be hours and minutes, or minutes and seconds.
    if found is None or not (found[1] or found[4] or found[5]):
        return math.nan, math.nan
    day, hour, minute, second, half, zone, zone_minute = found.groups("")
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour or 0)
    time = 3600 * hours + 60 * int(minute or 0) + float(second.replace(",", ".") or 0)
    if zone:
        time -= 3600 * int(zone) + 60 * int(zone[0] + zone_minute)
    return (time + 86400 * _days(day, True), time + 86400 * _days(day, False)) if day else (time, time)


@lru_cache(maxsize=64)
def _days(text: str, month_first: bool) -> float:
    parts = re.split("[-/.]", text.lower())
    if len(parts[0]) == 4:
        year, month, day = parts
    else:
        first, second, year = [*parts, "2001"][:3]
        month, day = (first, second) if first.isalpha() or (month_first and not second.isalpha()) else (second, first)
    try:
        number = _MONTHS.index(month) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal() - 730_000
    except ValueError:
        return math.nan
