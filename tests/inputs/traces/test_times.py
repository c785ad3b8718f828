"""The order of dates, missing years, time zones and clock changes."""

import calendar
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import market
from market.inputs.traces.grid import clock_time
from tests.inputs.samples import long_form, refusal, save, trace


def listing(times, title="time"):
    return f"{title},load\n" + "".join(f"{time},{number + 1}\n" for number, time in enumerate(times))


def start(found):
    return str(clock_time(found.start))


def test_day_or_month_first_is_a_question_unless_the_dates_settle_it():
    one_day = listing(f"01/02/2024 {hour}:00" for hour in range(24))
    days = listing(f"{day:02}/02/2024" for day in range(1, 12))
    for content in (one_day, days):
        assert "--date-order" in refusal(trace, content)
    assert start(trace(one_day, date_order="day-first")) == "2024-02-01 00:00:00"
    assert start(trace(one_day, date_order="month-first")) == "2024-01-02 00:00:00"
    assert "longest step is a week" in refusal(trace, days, date_order="month-first")
    assert start(trace(days + "13/02/2024,5\n")) == "2024-02-01 00:00:00"
    assert "some dates have the day first" in refusal(trace, days + "13/02/2024,5\n02/14/2024,5\n")


def test_hours_that_run_on_over_midnight_settle_it_and_that_is_said():
    found = trace(listing(f"1/{day}/2023 {hour}:00" for day in (1, 2, 3) for hour in range(24)))
    assert len(found.values) == 72 and "month first" in " ".join(found.account.notes)


def test_dates_without_a_year_ask_for_it_and_run_over_new_year():
    content = listing(["30-Dec", "31-Dec", "1-Jan", "2-Jan"], "date")
    assert "--year" in refusal(trace, content)
    found = trace(content, year=2021)
    assert (start(found), found.values[:, 0].tolist()) == ("2021-12-30 00:00:00", [1, 2, 3, 4])


@pytest.mark.parametrize(("title", "step"), [("hour", 3600), ("time_s", 1), ("t (min)", 60)])
def test_times_that_count_from_the_start(title, step):
    assert trace(listing(range(5), title)).step == step


def test_counts_without_a_unit_are_refused():
    assert "their unit" in refusal(trace, listing(range(5)))


def test_one_typical_day():
    found = trace(listing(f"{hour:02}:00" for hour in range(24)))
    assert (found.step, found.values[:, 0].tolist()) == (3600, list(range(1, 25)))


def written_in(zone, first, form):
    instants = pd.date_range(first, periods=48, freq="h", tz=zone)
    return {
        "offsets": (instants, {}),
        "local": (instants.tz_localize(None), {}),
        "utc": (instants.tz_convert("UTC"), {"timezone": zone}),
        "bare utc": (instants.tz_convert(None), {"timezone": zone, "utc": True}),
        "unix": (instants.as_unit("s").asi8, {"timezone": zone}),
    }[form]


FORMS = ["offsets", "local", "utc", "bare utc", "unix"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("zone", "day"), [("Europe/Paris", "2024-03-31"), ("Australia/Sydney", "2024-10-06")]
)
def test_the_hour_that_spring_skips_is_a_gap(form, zone, day):
    times, settings = written_in(zone, day, form)
    found = trace(listing(times), **settings)
    assert start(found) == f"{day} 00:00:00"
    assert np.array_equal(found.values[:5, 0], [1, 2, np.nan, 3, 4], equal_nan=True)


@pytest.mark.parametrize("form", FORMS)
def test_the_hour_that_autumn_repeats_is_averaged(form):
    times, settings = written_in("Europe/Paris", "2024-10-27", form)
    found = trace(listing(times), **settings)
    assert found.values[:5, 0].tolist() == [1, 2, 3.5, 5, 6]
    assert "came twice" in " ".join(found.account.notes)


def test_utc_is_said_to_be_utc_and_a_zone_moves_it():
    content = listing(pd.date_range("2024-07-01", periods=5, freq="h", tz="UTC"))
    assert "--timezone" in " ".join(trace(content).account.notes)
    assert start(trace(content, timezone="Asia/Kolkata")) == "2024-07-01 05:30:00"


def test_a_logger_that_is_a_little_early_or_late():
    jitter = np.random.default_rng(1).integers(-8, 9, 100)
    found = trace(
        listing(pd.Timestamp("2024-01-01 06:00") + pd.to_timedelta(300 * np.arange(100) + jitter, "s"))
    )
    assert (found.step, clock_time(found.start)) == (300, datetime(2024, 1, 1, 6))
    assert found.values[:, 0].tolist() == list(range(1, 101))


WEEK = [(day, hour) for day in calendar.day_name for hour in range(24)]


def typical_week(form):
    """Each hour's load is its number in the week, from 1."""
    if "," in form:
        rows = [f"a,{form.format(d=day, h=hour)},{n + 1}" for n, (day, hour) in enumerate(WEEK)]
        return "\n".join(["cell,day,hour,load", *sorted(rows)])
    titles, loads = zip(
        *sorted((form.format(d=d, h=h), str(n + 1)) for n, (d, h) in enumerate(WEEK)), strict=True
    )
    return f"cell,{','.join(titles)}\na,{','.join(loads)}\n"


@pytest.mark.parametrize("form", ["{d} at {h}", "{d:.3}_{h:02}", "{d} {h}:00", "{d},{h}", "{d:.3},{h}:00"])
def test_a_typical_week_is_read_by_its_weekdays(form):
    assert trace(typical_week(form)).values[:, 0].tolist() == list(range(1, 169))


def test_a_typical_week_may_have_a_row_for_each_day():
    rows = [
        f"a,{day},{','.join(str(24 * n + h + 1) for h in range(24))}"
        for n, day in enumerate(calendar.day_name)
    ]
    content = "\n".join(["cell,day," + ",".join(f"{hour}:00" for hour in range(24)), *rows])
    assert trace(content).values[:, 0].tolist() == list(range(1, 169))


def test_a_typical_week_repeats_by_itself():
    changes = {"trace.file": save(typical_week("{d} at {h}")), "trace.scale": 1, "sites.count": 1}
    demand = market.simulate("downtown", set=changes | {"horizon": "8d"}).timeline.demand
    assert demand.tolist() == pytest.approx([*range(1, 169), *range(1, 25)])


@pytest.mark.parametrize(("title", "ending"), [("time", ":00"), ("hour", "")])
def test_repeats_without_dates_are_probably_different_days(title, ending):
    content = listing([f"{hour}{ending}" for hour in (0, 1, 2, 1, 0, 0, 2)], title)
    message = refusal(trace, content)
    assert "at 00:00. The times have no dates, so repeats are probably different days" in message
    assert message.endswith("to mean.") and "2024" not in message
    assert "Warning: Readings of one time were added up" in " ".join(
        trace(content, repeats="sum").account.notes
    )


def test_a_spoilt_cell_does_not_hide_a_column_of_hours():
    rows = [f"2024-03-{day},{hour},{hour + 1}" for day in (11, 12) for hour in range(24)]
    dated = trace("\n".join(["date,hour,load", *rows, "Total,all,600"]))
    assert dated.values[:, 0].tolist() == [*range(1, 25)] * 2
    weekly = trace(
        typical_week("{d},{h}").replace("Monday,5,", "Monday,about 5,").replace("Monday,7,", ",7,")
    )
    assert np.flatnonzero(np.isnan(weekly.values)).tolist() == [5, 7]


def test_a_series_with_a_stray_full_stop_gets_a_warning():
    content = long_form("time,cell,load", "{t},{cell},{v}").replace("north", "north.", 1)
    assert "'north', 'north.' differ only in a full stop" in " ".join(trace(content).account.notes)
