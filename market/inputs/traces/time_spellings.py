"""One date or time as people spell it, taken apart. What needs the whole column is left open."""

import re
from typing import NamedTuple

from market.inputs.tables.table import words

# English, French, German, Spanish, Italian, Portuguese, Dutch and Polish.
_MONTH_NAMES = (
    "january janvier januar janner enero gennaio janeiro januari stycznia",
    "february fevrier februar febrero febbraio fevereiro februari lutego",
    "march mars marz marzo marco maart mrz mrt marca",
    "april avril abril aprile kwietnia",
    "may mai mayo maggio maio mei maja",
    "june juin juni junio giugno junho czerwca",
    "july juillet juli julio luglio julho lipca",
    "august aout agosto augustus sierpnia",
    "september septembre septiembre settembre setembro wrzesnia",
    "october octobre oktober octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december decembre dezember diciembre dicembre dezembro grudnia",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
WEEKDAY = r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_FILLER = re.compile(rf"{WEEKDAY}|st|nd|rd|th|of|at|de|t|年|月|日")
_DAY_AND_HOUR = re.compile(rf"(?P<day>{WEEKDAY})[ ,._-]*(at[ _])?h?(?P<hour>\d\d?)(?P<rest>(:\d\d)*h?)")
_CLOCK = re.compile(
    r"(?:^|(?<=[\st_,]))(?P<hour>\d{1,2})"
    r"(?:(?:[:h]|(?<=\d\d[\st]\d\d)\.)(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|h|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[-+])(?P<ahead>\d\d?):?(?P<ahead_minutes>\d\d)?)?"
    # A zone's abbreviation says no more than the clock does; a range is read as its start.
    r"\s*(?:[a-z]{1,3}[sd]?t\b|\[.*\])?(?=\s|,|$)"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t _]?(\d\d)(\d\d)?(\d\d)?)?(?![\d.:])")
_RANGE = re.compile(r"(?<![\d:])(\d\d?:\d\d)\s*(?:\s-\s|–|~)\s*\d\d?:\d\d$")


class Stamp(NamedTuple):
    date: tuple[int, ...]
    """Nothing, or two or three numbers."""
    ordered: bool
    """Whether `date` is known to be (year, month, day) or (month, day). Otherwise it is as written."""
    clock: int | None
    """Seconds since midnight."""
    offset: int | None
    """Seconds ahead of UTC."""
    weekday: int | None = None
    """From 0 for Monday, where it stands in place of a date."""


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def _date(text: str) -> tuple[tuple[int, ...], bool] | None:
    parts = [part for part in words(text) if not _FILLER.fullmatch(part)]
    numbers = [int(part) for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    if len(names) == 1 and names[0] in _MONTHS and len(numbers) in (1, 2):
        day, *year = numbers[::-1] if numbers[0] > 31 else numbers
        return ((*map(full_year, year), _MONTHS[names[0]], day), True) if day <= 31 else None
    # 1,234.5 has three numbers too, but no date has one of three digits.
    if names or len(numbers) not in (0, 2, 3) or any(len(part) not in (1, 2, 4) for part in parts):
        return None
    # 12.5 is a number and 2024-01 a month, and neither is a day.
    if len(numbers) == 2 and (
        max(numbers) > 31 or not re.fullmatch(r"\d+[-/]\d+|\d+\.\d+\.", text.strip(" ,"))
    ):
        return None
    return tuple(numbers), bool(numbers) and numbers[0] > 31


def parse_stamp(text: str) -> Stamp | None:
    text = _RANGE.sub(r"\1", " ".join(text.lower().split()).lstrip("'")) if len(text) < 80 else ""
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, second = compact.groups()
        time = f" {hour}:{minute or '00'}:{second or '00'}" if hour else ""
        text = f"{year}-{month}-{day}{time}{text[compact.end() :]}"
    if hourly := _DAY_AND_HOUR.fullmatch(text):
        text = f"{hourly['day']} {hourly['hour']}{hourly['rest'] or ':00'}"
    clock = offset = None
    if found := _CLOCK.search(text):
        hours, minutes, seconds = (int(found[part] or 0) for part in ("hour", "minute", "second"))
        if hours > (12 if found["half"] else 24) or minutes > 59 or seconds > 60:
            return None
        if found["half"]:
            hours = hours % 12 + 12 * (found["half"] == "p")
        clock = 3600 * hours + 60 * minutes + seconds
        if found["utc"] or found["sign"]:
            ahead = 3600 * int(found["ahead"] or 0) + 60 * int(found["ahead_minutes"] or 0)
            offset = -ahead if found["sign"] == "-" else ahead
        text = f"{text[: found.start()]} {text[found.end() :]}"
    date = _date(text)
    if not date or not (date[0] or found):
        return None
    named = None if date[0] else re.search(WEEKDAY, text)
    return Stamp(*date, clock, offset, _WEEK.index(named[0][:3]) if named else None)
