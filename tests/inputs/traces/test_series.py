"""What names a trace's series, and what is advised when its readings repeat."""

import re

import numpy as np
import pandas as pd
import pytest

from market.inputs.account import is_warning
from tests.inputs.samples import refusal, trace

TIMES = pd.date_range("2024-03-11", periods=48, freq="h")


def table(header, row, parts=(0,), sparse=False):
    """Cell n carries n + 0.5 in each of its parts. Sparse parts after the first come and go."""
    random = np.random.default_rng(1)
    rows = [
        row.format(t=t, unix=int(t.timestamp()), n=n, part=part, v=n + 0.5, count=random.integers(300))
        for n in (1, 2, 3)
        for t in TIMES
        for part in parts
        if part == parts[0] or not sparse or random.random() < 0.5
    ]
    return "\n".join(filter(None, [header, *rows]))


NUMBERED = {
    "titled": table("Date,Time,Cell_num,Download", "{t:%Y/%m/%d},{t.hour},{n},{v}"),
    "in chinese": table("日期,时间,小区编号,用户数,下行流量GB", "{t:%Y/%m/%d},{t:%H:%M},{n},{count},{v}"),
    "milliseconds without a header": table("", "{n}\t{unix}000\t{v}"),
    "seconds first without a header": table("", "{unix},{n},{v}"),
    "under any title": table("time,foo,bar", "{t},{n},{v}"),
    "in full-width digits": table("time,cell,load", "{t},{n},{v}").replace(".5", "．５"),
}


@pytest.mark.parametrize("form", NUMBERED)
def test_numbers_may_name_the_series(form):
    found = trace(NUMBERED[form])
    assert (found.names, found.step, found.start) == (["1", "2", "3"], 3600, TIMES[0].timestamp())
    assert (found.values == [1.5, 2.5, 3.5]).all()


@pytest.mark.parametrize("form", ["titled", "milliseconds without a header"])
def test_summing_repeats_does_not_merge_numbered_cells(form):
    assert trace(NUMBERED[form], repeats="sum").names == ["1", "2", "3"]


def test_summing_over_a_column_that_may_be_an_id_warns():
    found = trace(NUMBERED["under any title"], repeats="sum")
    assert (found.values == 7.5).all() and "differ in 'foo'" in next(filter(is_warning, found.account.notes))


def test_the_one_column_that_separates_repeats_is_used():
    assert trace(table("time,site,beam,load", "{t},S{n},{part},{v}", (1, 2))).names[:2] == ["S1/1", "S1/2"]


@pytest.mark.parametrize("header", ["time,CellID,country,load", ""])
def test_parts_that_come_and_go_are_named_and_the_advice_adds_them_up(header):
    row = "{t},{n},{part},{v}{part}" if header else "{n},{unix},{part},{v}{part}"
    content = table(header, row, (39, 0, 33, 49), sparse=True)
    advice = refusal(trace, content)
    assert f"differ in '{'country' if header else 3}'" in advice and "(trace.repeats) to sum" in advice
    summed = trace(content, repeats="sum")
    total = sum(float(line.rpartition(",")[2]) for line in content.splitlines()[bool(header) :])
    assert summed.names == ["1", "2", "3"] and summed.values.sum() == pytest.approx(total)
    assert len(trace(content, id=re.search(r"\(trace.id\) to '(.*?)'", advice)[1]).names) == 12


def test_a_time_of_day_under_another_title_is_neither_an_id_nor_to_be_summed():
    content = table("Date,slot,site,load", "{t:%Y-%m-%d},{t.hour},S{n},{count}")
    advice = refusal(trace, content)
    assert "(trace.time) to 'Date,slot'" in advice and "--repeats" not in advice
    assert trace(content, time="Date,slot").values.shape == (48, 3)


@pytest.mark.parametrize("header", ["time,KPI Name,site,value", "time,what,site,value"])
def test_several_measures_are_not_series_wherever_their_column_stands(header):
    content = table(header, "{t},{part},S{n},{v}", ("traffic", "active users"))
    assert "holds several measures" in refusal(trace, content)


def test_names_that_differ_in_case_or_width_are_one_series():
    content = table("time,site,load", "{t},ab{n},{v}").replace("ab1", "AB1", 5).replace("ab2", "ａｂ２", 3)
    found = trace(content)
    assert len(found.names) == 3 and not np.isnan(found.values).any()


@pytest.mark.parametrize("zone", ["Europe/Paris", None])
def test_summing_does_not_double_the_hour_that_comes_twice(zone):
    clock = pd.date_range("2023-10-29", periods=25, freq="h", tz="Europe/Paris").tz_localize(None)
    content = "time,site,load\n" + "".join(f"{t},A,{part}\n" for t in clock for part in (4, 1))
    assert trace(content, repeats="sum", timezone=zone).values.tolist() == [[5]] * 24


def test_the_wide_shape_is_advised_only_for_columns_of_one_measure():
    def advice(header):
        return refusal(trace, header + "".join(f"\n{t},1.5,2.5" for t in TIMES))

    assert "--shape" in advice("time,quay_traffic,mill_traffic")
    assert "--shape" not in advice("time,dl_traffic,ul_traffic") + advice("time,4G traffic,5G traffic")
