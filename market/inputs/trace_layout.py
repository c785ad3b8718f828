"""Where a trace keeps its times, its series' names and its traffic."""

import re
from dataclasses import dataclass, field

from market.errors import InputError
from market.inputs.numbers import matches, numeric_share
from market.inputs.reading import counted, listed
from market.inputs.stamps import parse_stamp
from market.inputs.table import OtherTableError, Table, vocabulary, words
from market.inputs.times import elapsed_unit

_TIME = vocabulary("time timestamp datetime date ts t epoch unix utc start period interval datum zeit fecha")
_HOUR = vocabulary("hour hr h heure stunde hora ora time")
_CALENDAR = vocabulary("year month day week weekday dow dayofweek hour minute holiday weekend")
_SERIES = vocabulary(
    "id name code site cell bs bts enb enodeb gnb node station sector tower mast square grid series label "
    "labels row cellid cellname siteid sitename eci cgi ci lac tac ap location number no"
)
_TRAFFIC = vocabulary(
    "traffic load value volume throughput demand usage data down downlink download dl up uplink upload ul "
    "bytes bits kb mb gb tb kbps mbps gbps erlang erlangs internet utilization utilisation prb trafic "
    "trafico traffico verkehr last"
)
_OTHER_MEASURE = vocabulary(
    "count users calls sms energy power rate mean avg max min var std mcs rb sinr rsrp latency temperature"
)
_NO_MEASURE = vocabulary("lat latitude lon lng long longitude x y index unnamed")
TOTAL = r"(?i)^(grand |sub)?(total|sum|totals|summe|gesamt|gesamtergebnis|total g[eé]n[eé]ral)\b:?$| total$"


@dataclass(frozen=True)
class Layout:
    table: Table
    values: list[int]
    time: list[int] = field(default_factory=list)
    """One column; a date and a time of day; or year, month, day and perhaps hour and minute."""
    ids: list[int] = field(default_factory=list)
    """Columns that may name a series, the likeliest first."""
    sure_ids: int = 0
    """How many of them do so even if the rows can be told apart without them."""
    headers: str = "measure"
    """What the headers of `values` are: a "measure", the names of "series", or "times"."""
    certainty: int = 0


def _kinds(table: Table, column: int) -> tuple[bool, bool]:
    """Whether most of a column's values have a date, and whether they differ in the time of day."""
    texts = table.sample[column].unique()[:60].to_pylist()
    stamps = [stamp for text in texts if (stamp := parse_stamp(text))]
    # An id such as 20240101 or 12-3 could pass for a date.
    if len(stamps) <= len(texts) / 2 or _names_series(table.columns[column]):
        return False, False
    return any(stamp.date for stamp in stamps), any(stamp.clock for stamp in stamps)


def _names_series(title: str) -> bool:
    parts = words(title)
    return bool(parts) and (_SERIES.issuperset(parts) or parts[-1] in ("id", "name", "code"))


def _titled(table: Table, names: frozenset[str] | set[str]) -> list[int]:
    return [n for n, title in enumerate(table.columns) if names & set(words(title)) and len(table.sample[n])]


def _find_time(table: Table) -> list[int]:
    kinds = {column: _kinds(table, column) for column in range(min(len(table.columns), 30))}
    dated = [column for column, (has_date, _) in kinds.items() if has_date]
    if full := [column for column in dated if kinds[column][1]]:
        return [
            min(
                full,
                key=lambda n: (
                    (not _TIME.isdisjoint(words(table.columns[n]))
                    and "end" in words(table.columns[n]))
                    or _TIME.isdisjoint(words(table.columns[n]))
                ),
            )
        ]
    parts = [_titled(table, {unit})[:1] for unit in ("year", "month", "day", "hour", "minute")]
    if dated:
        clocks = [column for column, kind in kinds.items() if kind == (False, True)]
        hours = [
            n
            for n in _titled(table, _HOUR)
            if matches(table.sample[n], r"^([01]?\d|2[0-4])$").all() and len(words(table.columns[n])) != 2
        ]
        return dated[:1] + (clocks[:1] or hours[:1] + (parts[4] if hours else []))
    if all(parts[:3]):
        return [column for part in parts for column in part]
    numbered = [n for n in _titled(table, _TIME) if numeric_share(table.sample[n]) > 0.5]
    elapsed = [n for n, title in enumerate(table.columns) if len(words(title)) == 1 and elapsed_unit(title)]
    return numbered[:1] or (elapsed if len(elapsed) == 1 else [])


def _dated_headers(table: Table) -> list[int]:
    """Columns headed by a date, or by a time of day where a column gives the date."""
    stamps = {column: parse_stamp(title) for column, title in enumerate(table.columns)}
    found = [column for column, stamp in stamps.items() if stamp]
    hours = [n for n, title in enumerate(table.columns) if re.fullmatch(r"(?i)(h|hour)?[ _]?\d\d?h?", title)]
    if len(hours) == 24 and "0" in re.sub(r"\D|0(?=\d)", "", table.columns[hours[0]]):
        return hours
    serial = [n for n, title in enumerate(table.columns) if re.fullmatch(r"1\d{9}(000)?", title)]
    return max(found, serial, key=len) if max(len(found), len(serial)) >= 2 else []


def _find_ids(table: Table, free: list[int], named: str | None) -> tuple[list[int], int]:
    if named is not None:
        columns = [] if named.lower() == "none" else table.several(named, "id")
        return columns, len(columns)
    titled = [
        n
        for n in free
        if _names_series(table.columns[n]) and not matches(table.sample[n], r"^-?\d+[.,]\d*[1-9]$").any()
    ]
    texts = [n for n in free if n not in titled and numeric_share(table.sample[n]) < 0.5]
    # A column that only numbers the rows names no series.
    rows = len(table.first_rows.lines)
    counters = [
        n
        for n in titled
        if table.columns[n].lower() in ("id", "no", "row") and len(table.sample[n].unique()) == rows
    ]
    titled = [n for n in titled if n not in counters]
    return titled + texts, min(len(titled), 1)


def _choose_values(
    table: Table, numeric: list[int], ids: list[int], shape: str
) -> tuple[list[int], str, int]:
    """The columns, what their headers are, and how certain it is that this is traffic."""
    traffic = [n for n in numeric if _TRAFFIC & set(words(table.columns[n]))]
    measures = [n for n in numeric if (_TRAFFIC | _OTHER_MEASURE) & set(words(table.columns[n]))]
    numbered = len({re.sub(r"\d+", "", table.columns[n]) for n in numeric}) == 1
    several = not any(len(table.sample[n].unique()) > 1 for n in ids) and len(numeric) > 1
    if shape == "wide" or (shape == "auto" and several and (numbered or not measures)):
        return numeric, "series", 1
    if len(traffic) == 1 or len(numeric) == 1:
        return traffic or numeric, "measure", len(traffic)
    setting = table.options.setting
    wide = f" If each column is a series, set {setting('shape')} to wide." if several else ""
    raise InputError(
        f"{table.name}: several columns could be the traffic: {listed(table.titles(traffic + [n for n in numeric if n not in traffic]))}. "
        f"Name one with {setting('value')}.{wide}"
    )


def find_layout(table: Table, value: str | None, time: str | None, ids: str | None, shape: str) -> Layout:
    setting = table.options.setting
    filled = [column for column, cells in enumerate(table.sample) if len(cells)]
    dated = [] if shape == "long" or value else _dated_headers(table)
    if dated and any(
        ((stamp := parse_stamp(title)) and stamp.date) or len(title) >= 10 for title in table.titles(dated)
    ):
        times = []
    elif not (times := table.several(time, "time") if time else _find_time(table)):
        raise OtherTableError(
            f"{table.name}: no times were found in the columns {listed(table.columns)}. Name theirs with {setting('time')}."
        )
    values = [table.column(value, "value")] if value else dated
    free = [
        column
        for column in filled
        if column not in times + values
        and not re.search(TOTAL, table.columns[column])
        and not _CALENDAR.issuperset(words(table.columns[column]) or ["?"])
        and not (column < 30 and any(_kinds(table, column)))
    ]
    series, sure = _find_ids(table, free, ids)
    if dated:
        series = series or free[: ids is None]
        return Layout(table, dated, times[:1], series, max(sure, min(len(series), 1)), "times", 1)
    if value:
        return Layout(table, values, times, series, sure, certainty=1)
    numeric = [
        n for n in free if n not in series and numeric_share(table.sample[n]) >= 0.5 and _is_measure(table, n)
    ]
    if not numeric:
        raise OtherTableError(
            f"{table.name}: no column of numbers was found. Name it with {setting('value')}."
        )
    values, headers, certainty = _choose_values(table, numeric, series if sure else [], shape)
    if headers == "series":
        # A series may start after the rows that were looked at.
        late = [n for n in range(len(table.columns)) if n not in filled and table.columns[n] != str(n + 1)]
        values = sorted(values + late)
    return Layout(table, values, times, series, sure, headers, certainty)


def _is_measure(table: Table, column: int) -> bool:
    title = table.columns[column]
    is_index = column == 0 and title == "1"
    return not (
        is_index
        or _names_series(title)
        or _NO_MEASURE & set(words(title))
        or _TIME.issuperset(words(title) or ["?"])
    )


def explain(layout: Layout) -> None:
    table, note = layout.table, layout.table.account.note
    if layout.time:
        note(f"The time is {listed(table.titles(layout.time))}.")
    columns = f"{counted(len(layout.values), 'column')} ({listed(table.titles(layout.values), 3)})"
    note(
        {
            "measure": f"The traffic is {listed(table.titles(layout.values))}.",
            "series": f"Each of {columns} is a series. If they are measures, pick one with {table.options.setting('value')}.",
            "times": f"Each of {columns} is a time.",
        }[layout.headers]
    )
