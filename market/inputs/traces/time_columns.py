"""Where a trace keeps its times: in columns, or in its header."""

import re

import numpy as np

from market.inputs.tables.numbers import matches, mostly, numeric_share
from market.inputs.tables.table import Table, vocabulary, words
from market.inputs.traces.local_clock import elapsed_unit
from market.inputs.traces.time_spellings import WEEKDAY, parse_stamp

TIME = vocabulary("time timestamp datetime date ts t epoch unix utc start period interval datum zeit fecha")
_HOUR = vocabulary("hour hr h heure stunde hora ora time uur godzina")
_NEARLY_ALL = 0.95
"""A row of totals or a spoilt cell must not hide a column of hours."""
_DATE_IDS = vocabulary("dateid datetimeid dayid timeid")
_SERIES = vocabulary(
    "id name code site cell bs bts enb enodeb gnb node station sector tower mast square grid series label "
    "labels row cellid cellname siteid sitename eci cgi ci lac tac ap location number no zelle standort "
    "cellule celda antenna"
)


def names_series(title: str) -> bool:
    parts = words(title)
    return bool(parts) and (_SERIES.issuperset(parts) or parts[-1] in ("id", "name", "code"))


def kinds(table: Table, column: int) -> tuple[bool, bool]:
    """Whether most of a column's values have a date, and whether they have a time of day after midnight."""
    texts = table.sample[column].unique()[:60].to_pylist()
    stamps = [stamp for text in texts if (stamp := parse_stamp(text))]
    # An id such as 20240101 or 12-3 could pass for a date, but a warehouse's DATE_ID is one.
    is_id = names_series(title := table.columns[column]) and "".join(words(title)) not in _DATE_IDS
    if len(stamps) <= len(texts) / 2 or is_id:
        return False, False
    return any(stamp.date for stamp in stamps), any(stamp.clock for stamp in stamps)


def outer_columns(table: Table, count: int) -> list[int]:
    """Where a wide table may have its times: at the left, or at the right, where Parquet keeps an index."""
    width = len(table.columns)
    return [column for column in range(width) if column < count or column >= width - 3]


def _titled(table: Table, names: frozenset[str] | set[str]) -> list[int]:
    return [n for n, title in enumerate(table.columns) if names & set(words(title)) and len(table.sample[n])]


def _doubt(table: Table, column: int) -> tuple[bool, bool]:
    """A period's start is preferred to its end, and both to the moment of an export."""
    parts = set(words(table.columns[column]))
    return bool(parts & vocabulary("created updated exported inserted modified")), bool(
        parts & {"end", "stop"}
    )


def _hours(table: Table, least: float = 1.0) -> list[int]:
    """Columns of whole hours. A title like "busy hour" or "time zone" means something else."""
    return [
        n
        for n in _titled(table, _HOUR)
        if matches(table.sample[n], r"^([01]?\d|2[0-4])(\.0)?$").mean() >= least
        and not vocabulary("busy peak zone offset").intersection(words(table.columns[n]))
    ]


def _unix_times(table: Table) -> list[int]:
    """The column of Unix times at a regular step, whatever its title. Of a start and an end, the start."""
    found = {}
    for column in outer_columns(table, 30):
        cells = table.sample[column]
        if len(cells) and matches(cells, r"^(9|[12]\d)\d{8}(\d{3}){0,3}(\.\d+)?$").mean() > 0.9:
            texts = [text for text in cells.unique().to_pylist() if text[:10].isdecimal()]
            seconds = np.unique([int(text[: 9 if text[0] == "9" else 10]) for text in texts])
            gaps = np.diff(seconds) if len(seconds) > 1 else seconds[seconds % 60 == 0]
            # Long ids count up by one, and bytes by anything.
            step = np.median(gaps) if len(gaps) else 0
            if step >= (10 if table.has_header else 1) and np.mean(np.abs(gaps - step) <= step / 10) > 0.5:
                found[column] = (step < 10, seconds[0])
    return sorted(found, key=found.__getitem__)[:1]


def _untitled(table: Table) -> list[int]:
    """Times that only their values show, under no title or under that of an id."""
    spelled = r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]\d\d?:\d\d"
    return [n for n in outer_columns(table, 30) if mostly(matches(table.sample[n], spelled))][
        :1
    ] or _unix_times(table)


def time_columns(table: Table) -> list[int]:
    """One column; a date or a weekday, and a time of day; or year, month, day and perhaps hour and minute."""
    found = {column: kinds(table, column) for column in outer_columns(table, 30)}
    dated = sorted((n for n, (has_date, _) in found.items() if has_date), key=lambda n: _doubt(table, n))
    clocks = [column for column, kind in found.items() if kind == (False, True)]
    parts = [_titled(table, {unit})[:1] for unit in ("year", "month", "day", "hour", "minute")]
    if full := [n for n in dated if found[n][1] and _doubt(table, n)[0] == _doubt(table, dated[0])[0]]:
        return full[:1]
    if dated:
        hours = _hours(table, _NEARLY_ALL if table.options.reader > 1 else 1.0)
        minutes = parts[4] or [n for n, title in enumerate(table.columns) if words(title) == ("min", "id")]
        return dated[:1] + (clocks[:1] or hours[:1] + (minutes[:1] if hours else []))
    if all(parts[:3]):
        return [column for part in (*parts[:3], *([clocks[:1]] if clocks else parts[3:])) for column in part]
    weekdays = [n for n in found if mostly(matches(table.sample[n], f"(?i)^{WEEKDAY}$"))][:1]
    weekdays = weekdays if table.options.reader > 1 else []
    if weekdays and (hours := clocks[:1] or _hours(table, _NEARLY_ALL)[:1]) and not _untitled(table):
        return weekdays + hours + ([] if clocks else parts[4])
    numbered = [n for n in _titled(table, TIME) if numeric_share(table.sample[n]) > 0.5]
    elapsed = [n for n, title in enumerate(table.columns) if len(words(title)) == 1 and elapsed_unit(title)]
    return numbered[:1] or clocks[:1] or (elapsed if len(elapsed) == 1 else _untitled(table)) or weekdays


def time_headers(table: Table) -> list[int]:
    """Columns headed by a date, or by a time of day where a column gives the date."""
    if any(all(kinds(table, column)) for column in outer_columns(table, 3)):
        return []
    spelled = [column for column, title in enumerate(table.columns) if parse_stamp(title)]
    hours = {
        column: int(found[1])
        for column, title in enumerate(table.columns)
        if (found := re.fullmatch(r"(?i)(?:h|hr|hour)?[ _]?(\d\d?)h?", title))
    }
    if list(hours.values()) in (list(range(24)), list(range(1, 25))):
        return list(hours)
    serial = [n for n, title in enumerate(table.columns) if re.fullmatch(r"1\d{9}(000)?", title)]
    if not serial and not time_columns(table):
        # Dates that a spreadsheet saved as its own numbers.
        serial = [n for n, title in enumerate(table.columns) if re.fullmatch(r"[34]\d{4}(\.\d+)?", title)]
    return max(spelled, serial, key=len) if max(len(spelled), len(serial)) >= 2 else []
