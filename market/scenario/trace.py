"""The [trace] table: measured traffic, replayed in place of the demand model."""

from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from market.inputs.account import READER
from market.scenario.section import Name, Positive, Section
from market.scenario.sites import Column, Encoding, Reader


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone such as "Europe/Dublin" or "UTC"') from None
    return name


class TraceSettings(Section):
    file: Path | None = None
    """A traffic trace to replay. Without one, the demand model makes the load."""
    value: Column | None = None
    """The column that holds the traffic, where several could."""
    time: Column | None = None
    """The column that holds the time, or a date column and a time-of-day column as "date,hour"."""
    id: Column | None = None
    """The column that names each series, or several as "station,cell". "ignore" makes the file one series."""
    where: dict[str, Name] = Field(default_factory=dict)
    """Keep only the rows with these values, such as {CellName = "Cell0"}."""
    shape: Literal["auto", "long", "wide"] = "auto"
    """"long" has one column of traffic. "wide" has a column for each series, or one for each time."""
    date_order: Literal["auto", "day-first", "month-first", "year-first"] = "auto"
    """How to read 01/02/2024, where the file does not settle it."""
    year: int | None = Field(None, ge=1900, le=2200, strict=True)
    """The year of the first date, where the dates have none."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The sites' time zone, such as "Europe/Dublin". Times in UTC or with an offset are turned into it."""
    utc: bool = Field(False, strict=True)
    """Times without an offset are in UTC, and not on the sites' own clock."""
    repeats: Literal["auto", "sum", "mean"] = "auto"
    """What to do with different readings of one series at one time. "auto" refuses them."""
    member: Name | None = None
    """The file in a zip archive, or the sheet in a workbook, where several could be the trace."""
    encoding: Encoding | None = None
    """The text's encoding, such as "cp1250", where it is guessed wrongly."""
    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark, where 1,234 could be read either way."""
    reader: Reader = READER
    """As `sites.reader`."""
    join: Literal["auto", "id", "deal"] = "auto"
    """Match series to sites by "id", or "deal" them out by seed. "auto" joins if the ids are related."""
    loop: bool = Field(False, strict=True)
    """Repeat the trace's whole weeks to fill a longer horizon. A week without dates always repeats."""
    scale: Positive | None = None
    """GB/h for each unit of the trace. Without it, loads are scaled to average `demand.mean_load`."""
