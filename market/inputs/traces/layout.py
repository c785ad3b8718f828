"""Which columns of a trace name its series, and which hold its traffic."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from market.errors import InputError
from market.inputs.account import IGNORE, listed
from market.inputs.labels import names_cell, names_id, names_station
from market.inputs.tables.numbers import matches, numeric_share
from market.inputs.tables.table import OtherTableError, Table, vocabulary, words
from market.inputs.traces.separators import Rows, combined, settles
from market.inputs.traces.time_columns import (
    TIME,
    kinds,
    names_series,
    outer_columns,
    time_columns,
    time_headers,
)
from market.inputs.traces.time_spellings import parse_stamp
from market.wording import counted

_CALENDAR = vocabulary("year month day week weekday dow dayofweek of hour minute holiday weekend is")
_TRAFFIC = vocabulary(
    "traffic load value volume throughput demand usage data down downlink download dl up uplink upload ul "
    "bytes bits kb mb gb tb kbps mbps gbps erlang erlangs internet utilization utilisation prb trafic "
    "trafico traffico verkehr last rx tx in out sent received payload voice volumen datenvolumen"
)
OTHER_MEASURE = vocabulary(
    "count users calls sms energy power rate mean avg max min var std mcs rb sinr rsrp latency temperature "
    "drop drops loss errors availability forecast predicted"
)
_NO_MEASURE = vocabulary("lat latitude lon lng long longitude x y index unnamed 0") | TIME
_CHINESE_TRAFFIC = re.compile("流量|吞吐量|话务量")
_STEP = re.compile(r"(?i)granularity|^period\b|周期$|粒度")
_COUNTER = vocabulary("id no nr row record index number")
_MOST_LABELS = 12
TOTAL = (
    r"(?i)^(grand |sub)?(totals?|sum|summe|gesamt|gesamtergebnis|total g[eé]n[eé]ral|average|mean)\b:?$"
    r"| total$"
)


@dataclass(frozen=True)
class Layout:
    table: Table
    values: list[int]
    time: list[int] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)
    """Columns that may name a series, the likeliest first."""
    sure_ids: int = 0
    """How many of them do so even if the rows can be told apart without them."""
    headers: str = "measure"
    """What the headers of `values` are: a "measure", the names of "series", or "times"."""
    certainty: int = 0
    labels: list[int] = field(default_factory=list)
    """Further columns, mostly of whole numbers, that may prove to name the series or their sites."""
    ids_are_chosen: bool = False


def _numbers_the_rows(table: Table, column: int, times: list[int]) -> bool:
    """Sorted by time, a long trace may start with a different series in each row too."""
    rows = len(table.first_rows.lines)
    several_times = any(len(table.sample[n].unique()) > 1 for n in times)
    unique = len(table.sample[column].unique()) == rows
    return unique and several_times and _COUNTER.issuperset(words(table.columns[column]))


def _find_ids(table: Table, free: list[int], named: str | None, times: list[int]) -> tuple[list[int], int]:
    if named is not None:
        columns = [] if named.lower() == IGNORE else table.several(named, "id")
        return columns, len(columns)
    titled = [
        n
        for n in free
        if names_series(table.columns[n]) and not matches(table.sample[n], r"^-?\d+[.,]\d*[1-9]$").any()
    ]
    texts = [n for n in free if n not in titled and numeric_share(table.sample[n]) < 0.5]
    titled = [n for n in titled if not _numbers_the_rows(table, n, times)]
    return titled + texts, min(len(titled), 1)


def _is_measure(table: Table, column: int) -> bool:
    title, cells = table.columns[column], table.sample[column]
    is_index = column == 0 and title == "1"
    has_decimals = matches(cells, r"^-?\d+[.,]\d*[1-9]$").any()
    if has_decimals and words(title) == ("index",):
        return True
    is_id = names_series(title) and not has_decimals
    is_step = bool(_STEP.search(title)) and len(cells.unique()) <= 2
    other = is_index or is_id or is_step or _NO_MEASURE.issuperset(words(title) or ["?"])
    return numeric_share(cells) >= 0.5 and not other


def _is_whole(table: Table, column: int) -> bool:
    return bool(matches(table.sample[column], r"^\d+(\.0)?$").all())


def _names_a_measure(title: str) -> bool:
    return not (_TRAFFIC | OTHER_MEASURE).isdisjoint(words(title))


def names_traffic(title: str) -> bool:
    return not _TRAFFIC.isdisjoint(words(title)) or bool(_CHINESE_TRAFFIC.search(title))


def is_timed(table: Table) -> bool:
    """Whether a table follows something through time. A register's dates of licences and updates do not."""
    if not table.has_header:
        return False
    if len(time_headers(table)) > 2:
        return True
    times = time_columns(table)
    changing = any(len(table.sample[n].unique()) > 2 for n in times)
    plainly = any((TIME | _CALENDAR).issuperset(words(title)) for title in table.titles(times))
    measured = any(
        names_traffic(table.columns[n]) and _is_measure(table, n) for n in range(len(table.columns))
    )
    return changing and (measured or (plainly and any(kinds(table, n)[1] for n in times)))


def _first_rows(table: Table, times: list[int], columns: list[int]) -> Rows:
    codes = {n: table.first_rows.cells[n].dictionary_encode().indices.to_numpy() for n in (*times, *columns)}
    moment = combined((codes[n] for n in times), len(table.first_rows.lines))
    return Rows(moment.astype(np.int32), codes)


def _numbered_ids(
    table: Table, numeric: list[int], ids: list[int], times: list[int]
) -> tuple[list[int], bool]:
    """The columns of numbers that name series, and whether the rows of one time are several series."""
    whole = [n for n in numeric if _is_whole(table, n) and not _names_a_measure(table.columns[n])]
    index = [0] if table.columns[0] == "1" and 0 not in (*times, *ids, *whole) else []
    rows = _first_rows(table, times, ids + whole + index).early()
    if rows.split([]).told_apart >= 0.95 * len(rows):
        return [], False
    titled = [
        n
        for n in whole
        if names_id(title := table.columns[n]) and (names_cell(title) or names_station(title))
    ]
    best = rows.separators(ids + titled + index + [n for n in whole if n not in titled], whole)[0]
    found = [n for n in whole if n in titled or n in best.columns]
    rest = [n for n in numeric if n not in found]
    # Where the only column left never changes either, it could as well be the id.
    if all(n in whole and settles(best.series, rows.codes[n]) for n in rest):
        found = titled if len(titled) < len(numeric) else []
    return found, not set(best.columns).issubset(ids)


def _labels(table: Table, free: list[int], layout: Layout) -> list[int]:
    """Decimals and named measures are no ids, and neither are numbers that hardly ever recur."""
    rows = len(table.first_rows.lines)
    found = [
        n
        for n in free
        if n not in (*layout.ids, *layout.values, *layout.time)
        and (_is_whole(table, n) or numeric_share(table.sample[n]) < 0.5)
        and (names_id(table.columns[n]) or not _names_a_measure(table.columns[n]))
    ]
    found.sort(key=lambda n: (not names_id(table.columns[n]), len(table.sample[n].unique()) > rows / 2))
    return found[:_MOST_LABELS]


def _which_value(table: Table, columns: list[int], *, wide: bool) -> InputError:
    setting = table.options.setting
    otherwise = f" If each column is a series, set {setting('shape')} to wide." * wide
    return InputError(
        f"{table.name}: several columns could be the traffic: {listed(table.titles(columns))}. "
        f"Name one with {setting('value')}.{otherwise}"
    )


def _choose_values(
    table: Table, numeric: list[int], ids: list[int], shape: str, stacked: bool
) -> tuple[list[int], str, int]:
    """The columns, what their headers are, and how certain it is that this is traffic.

    `stacked` is whether the rows of one time are known to be several series already.
    """
    parts = {n: set(words(table.columns[n])) for n in numeric}
    traffic = [n for n in numeric if names_traffic(table.columns[n])]
    # "4G" and "5G" are two measures of one site, though they differ only in a number.
    generations = all(re.search(r"(?i)(?<!\d)[2-6]g\b", table.columns[n].replace("_", " ")) for n in numeric)
    measures = [n for n in numeric if (_TRAFFIC | OTHER_MEASURE) & parts[n] or generations]
    numbered = len({re.sub(r"\d+", "", table.columns[n]) for n in numeric}) == 1 and not generations
    several = len(numeric) > 1 and not stacked and not any(len(table.sample[n].unique()) > 1 for n in ids)
    if shape == "wide" or (shape == "auto" and several and (numbered or not measures)):
        return numeric, "series", 1
    if len(numeric) == 1:
        return numeric, "measure", len(traffic)
    # Among the names of places, one "Down Street" is no measure.
    plain = len(traffic) == 1 and not OTHER_MEASURE & parts[traffic[0]]
    if plain and (not several or shape == "long" or parts[traffic[0]] <= _TRAFFIC or measures == numeric):
        return traffic, "measure", 1
    # Columns that are named as different measures would only be mixed up as series.
    one_measure = len({frozenset((_TRAFFIC | OTHER_MEASURE) & parts[n]) for n in numeric}) == 1
    wide = several and (measures != numeric or (one_measure and not generations))
    raise _which_value(table, traffic + [n for n in numeric if n not in traffic], wide=wide)


def _find_times(table: Table, time: str | None, headers: list[int]) -> list[int]:
    """No column is needed where the headers have dates."""
    if any(len(title) >= 10 or getattr(parse_stamp(title), "date", ()) for title in table.titles(headers)):
        return []
    times = table.several(time, "time") if time else time_columns(table)
    if not times and not headers:
        raise OtherTableError(
            f"{table.name}: no times were found in the columns {listed(table.columns)}. "
            f"Name theirs with {table.options.setting('time')}."
        )
    return [column for column in times if column not in headers]


def find_layout(table: Table, value: str | None, time: str | None, ids: str | None, shape: str) -> Layout:
    layout, free = _lay_out(table, value, time, ids, shape)
    unnamed = ids is not None and ids.lower() == IGNORE
    labels = [] if unnamed else _labels(table, free, layout)
    return replace(layout, labels=labels, ids_are_chosen=ids is not None)


def _lay_out(
    table: Table, value: str | None, time: str | None, ids: str | None, shape: str
) -> tuple[Layout, list[int]]:
    """Also the columns that hold neither times nor totals."""
    filled = [column for column, cells in enumerate(table.sample) if len(cells)]
    dated = [] if shape == "long" or value else time_headers(table)
    times = _find_times(table, time, dated)
    values = [table.column(value, "value")] if value else dated
    taken = {*times, *values, *(n for n in outer_columns(table, 30) if any(kinds(table, n)))}
    free = [
        column
        for column in filled
        if column not in taken and not _CALENDAR.issuperset(words(table.columns[column]) or ["?"])
    ]
    totals = [column for column in free if re.search(TOTAL, table.columns[column])]
    others = [n for n in free if n not in totals]
    series, sure = _find_ids(table, others, ids, times)
    if dated:
        series = series or others[: ids is None]
        return Layout(table, dated, times[:1], series, max(sure, min(len(series), 1)), "times", 1), others
    if value:
        return Layout(table, values, times, series, sure, certainty=1), others
    numeric = [n for n in free if n not in series and _is_measure(table, n)]
    if not numeric:
        setting = table.options.setting("value")
        raise OtherTableError(f"{table.name}: no column of numbers was found. Name it with {setting}.")
    # A total is left out beside the series that it adds up, but among measures it may well be the one meant.
    parts = [n for n in numeric if n not in totals] or numeric
    has_totals = parts != numeric
    numbered, stacked = _numbered_ids(table, parts, series, times) if len(parts) > 1 else ([], False)
    parts = [n for n in parts if n not in numbered]
    named = [n for n in series if sure or names_station(title := table.columns[n]) or names_cell(title)]
    values, headers, certainty = _choose_values(table, parts, named, shape, stacked)
    if headers == "measure" and has_totals:
        raise _which_value(table, values + totals, wide=False)
    if headers == "series":
        # A series may start after the rows that were looked at.
        late = [
            n for n, cells in enumerate(table.sample) if not len(cells) and table.columns[n] != str(n + 1)
        ]
        values = sorted(values + late)
    return Layout(table, values, times, series, sure, headers, certainty), others


def explain(layout: Layout) -> None:
    table, note = layout.table, layout.table.account.note
    if layout.time:
        note(f"The time is {listed(table.titles(layout.time))}.")
    columns = f"{counted(len(layout.values), 'column')} ({listed(table.titles(layout.values), 3)})"
    if layout.headers == "measure":
        note(f"The traffic is {listed(table.titles(layout.values))}.")
    elif layout.headers == "series":
        setting = table.options.setting("value")
        note(f"Each of {columns} is a series. If they are measures, pick one with {setting}.")
    else:
        note(f"Each of {columns} is a time.")
