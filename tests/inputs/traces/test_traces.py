"""Traces in the layouts that network tools and spreadsheets write."""

from datetime import UTC, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inputs.samples import HOURS, LOADS, assert_the_loads, long_form, refusal, save, trace, workbook

CLEAN = long_form("time,cell,traffic", "{t},{cell},{v}")
WIDE = LOADS.to_csv(index_label="time")


def by_day(headers):
    days = [(cell, day, part) for cell in LOADS for day, part in LOADS[cell].groupby(LOADS.index.date)]
    return "\n".join(
        [f"site,date,{','.join(headers)}", *(f"{c},{d},{','.join(map(str, p))}" for c, d, p in days)]
    )


LAYOUTS = {
    "long": CLEAN,
    "unsorted": "\n".join(["time,cell,traffic", *sorted(CLEAN.splitlines()[1:], key=lambda row: row[::-1])]),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode("utf-16"),
    "title and total": "Hourly report\nPeriod: March\n\n" + CLEAN + "Total,,1234\n",
    "rows repeated": CLEAN + "\n".join(CLEAN.splitlines()[1:9]),
    "no header": CLEAN.partition("\n")[2],
    "vendor export": long_form(
        "Start Time,End Time,Period (min),Cell Name,Integrity,DL Traffic Volume (GB)",
        lambda t, cell, v: f"{t},{t + timedelta(hours=1)},60,{cell},100%,{v}",
    ),
    "end before start": long_form(
        "end,start,cell,load", lambda t, cell, v: f"{t + timedelta(hours=1)},{t},{cell},{v}"
    ),
    "export time first": long_form(
        "exported,date,hour,cell,load", "2024-04-01 09:30,{t:%Y-%m-%d},{t.hour},{cell},{v}"
    ),
    "with positions": long_form("ts,site,lat,lon,GB", "{t},{cell},50.1,8.2,{v}"),
    "with a row number": long_form("record_id,time,cell,load", "{t:%d%H}{v},{t},{cell},{v}")
    .replace(".5,2", ",2")
    .replace(".25,2", "9,2"),
    "date and time": long_form("Datum;Uhrzeit;Zelle;Verkehr", "{t:%d.%m.%Y};{t:%H:%M};{cell};{v}"),
    "date and hour": long_form("date,Hour of day,cell,load", "{t:%Y%m%d},{t.hour},{cell},{v}"),
    "date and hour id": long_form("date,start_hour,cell,load", "{t:%Y-%m-%d},{t.hour},{cell},{v}"),
    "hours from 1 to 24": long_form(
        "date,hour,cell,load", lambda t, cell, v: f"{t:%F},{t.hour + 1},{cell},{v}"
    ),
    "four time columns": long_form("year,month,day,hour,bs,load", "{t:%Y,%m,%d,%H},{cell},{v}"),
    "unix milliseconds": long_form(
        "timestamp,cell,value", lambda t, cell, v: f"{t.replace(tzinfo=UTC).timestamp():.0f}000,{cell},{v}"
    ),
    "spreadsheet serials": long_form(
        "date,cell,value", lambda t, cell, v: f"{45351 + t.day + t.hour / 24:.6f},{cell},{v}"
    ),
    "wide": WIDE,
    "wide with an unnamed index": LOADS.to_csv(),
    "wide with a total": LOADS.assign(Total=LOADS.sum(axis=1), Average=3).to_csv(index_label="time"),
    "times across": LOADS.T.to_csv(index_label="Row Labels"),
    "case of names": CLEAN[:200] + CLEAN[200:].upper(),
    "hours across": by_day([f"{hour:02}:00" for hour in range(24)]),
    "hours across from 0": by_day([str(hour) for hour in range(24)]),
    "hours across from H1": by_day([f"H{hour}" for hour in range(1, 25)]),
}
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%d %H:%M+05:30",
    "%Y/%m/%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d-%b-%Y %H.%M.%S",
    "%A, %B %d, %Y at %I%p",
    "%a %b %d %H:%M:%S CET %Y",
    "%d mars %Y %Hh%M",
    "%Y%m%d%H%M",
    "%Y年%m月%d日 %H:%M",
    "%Y-%m-%d %H:00 - %H:59",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_found_with_no_column_named(layout):
    assert_the_loads(trace(LAYOUTS[layout]))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_time(spelling):
    assert_the_loads(trace(long_form("time;cell;load", f"{{t:{spelling}}};{{cell}};{{v}}")))


@pytest.mark.parametrize("header", [lambda day: f"{day:02}.03.2024", lambda day: str(45351 + day)])
def test_days_across_that_look_like_numbers(header):
    days = range(1, 15)
    found = trace(f"site,{','.join(map(header, days))}\n" + "".join(f"{s}{',2.5' * 14}\n" for s in "ab"))
    assert (found.values.shape, found.step, found.start) == (
        (14, 2),
        86_400,
        pd.Timestamp("2024-03-01").timestamp(),
    )


def test_a_workbook_and_parquet_with_real_times():
    rows = [(t.date(), t.time(), cell, LOADS[cell][t]) for t in HOURS for cell in LOADS]
    assert_the_loads(trace(workbook(KPI=[("Date", "Time", "Site", "Traffic"), *rows])))
    assert_the_loads(trace(workbook(Pivot=[("Site", *HOURS), *((c, *LOADS[c]) for c in LOADS)])))
    assert_the_loads(trace(save(LOADS.to_parquet())))
    assert_the_loads(trace(save(LOADS.tz_localize("Asia/Tokyo").to_parquet())))


@pytest.mark.parametrize(
    "names",
    [("1001", "1002"), ("Long Lane", "Site X"), ("cell_1", "cell_2"), ("traffic 1", "traffic 2"), ("1", "2")],
)
def test_no_series_of_a_wide_trace_is_lost_to_its_name(names):
    assert trace(WIDE.replace("north,south", ",".join(names))).names == list(names)


@pytest.mark.parametrize(
    "names", ["down,up", "rx,tx", "4G,5G", "Down Street,Mill Road", "total,video", "DL users,attempts"]
)
def test_two_plausible_value_columns_are_a_question(names):
    content = WIDE.replace("north,south", names)
    assert "--value" in refusal(trace, content)
    assert trace(content, value=names.split(",")[1]).values[:, 0].tolist() == LOADS.south.tolist()


def test_the_shape_and_the_columns_can_be_stated():
    assert trace(WIDE.replace("north,south", "down,up"), shape="wide").names == ["down", "up"]
    assert "--value" in refusal(trace, WIDE, shape="long")
    odd = long_form("a,b,c,d,e", "2020-01-01,{t:%F},{t.hour},{cell},{v}")
    assert_the_loads(trace(odd, time="b,c", id="d", value="e"))
    summed = trace(CLEAN, id="ignore", repeats="sum")
    assert summed.values[:, 0].tolist() == LOADS.sum(axis=1).tolist()


def test_measures_in_rows_are_not_mixed():
    content = long_form("time,cell,kpi,value", "{t},{cell},volume,{v}\n{t},{cell},users,7")
    assert "--where" in refusal(trace, content)
    assert_the_loads(trace(content, where={"KPI": "Volume"}))
    assert "'volume', 'users'" in refusal(trace, content, where={"kpi": "bytes"})


def test_units_and_steps_are_not_mixed_silently():
    content = long_form("time,cell,load,unit", "{t},{cell},{v},{cell:.1}B")
    assert "several units" in refusal(trace, content)
    assert "longer step" in " ".join(trace(LOADS.assign(south=LOADS.south[::3]).to_csv()).account.notes)
    seconds = np.unique(np.random.default_rng(0).integers(0, 86_400, 300))
    assert "regular step" in refusal(trace, "time_s,bytes\n" + "".join(f"{s},100\n" for s in seconds))


def test_different_readings_at_one_time_are_a_question():
    content = CLEAN + f"{HOURS[0]},north,1.5\n"
    assert "--repeats" in refusal(trace, content)
    assert [trace(content, repeats=how).values[0, 0] for how in ("sum", "mean")] == [2, 1]


def test_bad_readings_become_gaps_and_are_counted():
    lines = CLEAN.splitlines()
    lines[1:5] = [f"{HOURS[0]},north,", f"{HOURS[0]},south,-1", f"{HOURS[1]},north,oops", "soon,south,3"]
    found = trace("\n".join(lines[:9] + lines[11:]))
    assert {reason: entry.lines for reason, entry in found.account.skipped.items()} == {
        "without traffic": [2],
        "whose traffic is negative": [3],
        "whose traffic is not a number": [4],
        "whose time cannot be read": [5],
    }
    assert np.array_equal(found.values, LOADS.drop(HOURS[4]).reindex(HOURS[2:]), equal_nan=True)


def test_marks_between_thousands():
    for written in ("1,234.5", "1.234,5", "1\xa0234,5"):
        assert trace(f"time;load\n{HOURS[0]};{written}\n{HOURS[1]};{written}\n").values[0, 0] == 1234.5
    content = f"time;load\n{HOURS[0]};1.234\n{HOURS[1]};987\n"
    assert "--decimal" in refusal(trace, content)
    assert trace(content, decimal="comma").values[0, 0] == 1234


def test_a_running_total_and_a_long_silence_are_pointed_out():
    assert "running total" in " ".join(trace(LOADS.cumsum().to_csv()).account.notes)
    assert "for 30h from" in " ".join(trace(LOADS.drop(HOURS[10:40]).to_csv()).account.notes)
    assert "all the traffic is 0" in refusal(trace, (0 * LOADS).to_csv())


@settings(max_examples=15)
@given(
    step=st.sampled_from([10, 120, 420, 900, 3600, 86_400, 604_800]),
    rows=st.lists(st.lists(st.floats(0, 1e12), min_size=2, max_size=2), min_size=0, max_size=12),
    shape=st.sampled_from(["long", "wide", "across"]),
    random=st.randoms(use_true_random=False),
)
def test_a_table_reads_back(step, rows, shape, random):
    times = pd.date_range("2023-12-30", periods=len(rows) + 4, freq=f"{step}s", name="time")
    table = pd.DataFrame([[1.5, 2.5]] * 3 + rows + [[1.5, 2.5]], times, pd.Index(["a", "b"], name="cell"))
    table.iloc[3:-1] = table.iloc[3:-1].map(lambda value: np.nan if random.random() < 0.1 else value)
    written = {"long": table.stack().rename("load").to_frame(), "wide": table, "across": table.T}[shape]
    found = trace(written.sample(frac=1, random_state=random.randrange(99)).to_csv())
    assert (found.step, found.start, found.names) == (step, times[0].timestamp(), ["a", "b"])
    assert np.array_equal(found.values, table, equal_nan=True)
