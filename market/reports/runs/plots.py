"""The plots of a run's report. Long runs are averaged over longer spans, so that the page stays small."""

import numpy as np
import pandas as pd

from market.reports.charts import categories
from market.reports.charts.chart import Chart
from market.reports.charts.lines import Series, lines, time_axis
from market.reports.charts.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from market.reports.runs.digests import LENGTHS, Waits, building_put_off
from market.results.run import Run
from market.scenario.units import DAY, HOUR, WEEK
from market.wording import cause_name, in_money

MAX_POINTS = 800
_CAUSES = {"outbid": BLUE, "priced_out": ORANGE, "dropped": RED, "no_trade": GREY, "no_supply": PURPLE}


def _span(run: Run, most: int = MAX_POINTS) -> int:
    """An hour, a day or whole weeks: any other span would beat against the daily cycle."""
    seconds = run.summary["hours"] * HOUR
    return next(
        (span for span in (HOUR, DAY) if seconds / span <= most), WEEK * int(-(-seconds // (most * WEEK)))
    )


def _clock(run: Run) -> tuple[str, int]:
    unit, length = time_axis(run.summary["hours"] * HOUR)
    return f"{unit} from the start", length


def _per_hour(run: Run, span: int) -> pd.DataFrame:
    """The timeline's sums as hourly rates, by the time at the middle of each span."""
    sums = run.timeline.groupby((run.timeline.time // span + 0.5) * span / _clock(run)[1]).sum()
    return sums.div(sums.hours, axis=0).astype(np.float32)


def _lines(
    rates: pd.DataFrame,
    x: str,
    y: str,
    names: dict[str, tuple[str, str]],
    ticks: dict[float, str] | None = None,
) -> Chart:
    series = [Series(name, rates.index, rates[key], colour=colour) for key, (name, colour) in names.items()]
    return lines(x, y, series, ticks, from_zero=True, height=210)


def demand(run: Run) -> Chart:
    names = {"demand": ("all traffic", BLUE), "unserved": ("lost with no market", RED)}
    return _lines(_per_hour(run, _span(run)), _clock(run)[0], "GB/h", names)


def lost(run: Run) -> Chart:
    names = {"unserved": ("lost with no market", RED), "lost": ("lost with the market", GREEN)}
    # An hour's losses are too spiky to tell two curves apart.
    return _lines(_per_hour(run, _span(run, most=120)), _clock(run)[0], "GB/h", names)


def leases(run: Run) -> Chart:
    names = {"lease_hours": ("leases held", GREEN), "channel_hours": ("channels leased anywhere", PURPLE)}
    return _lines(_per_hour(run, _span(run)), _clock(run)[0], "mean number", names)


def average_day(run: Run) -> Chart:
    sums = run.timeline.groupby(run.timeline.time // HOUR % 24 + 0.5).sum()
    means = pd.DataFrame({"bids": sums.bids / sums.rounds, "leases": sums.lease_hours / sums.hours})
    names = {"bids": ("sites bidding in a round", ORANGE), "leases": ("leases held", GREEN)}
    return _lines(means, "hour of the day", "mean number", names, {h: str(h) for h in range(0, 25, 3)})


def welfare(run: Run) -> Chart:
    s = run.summary
    put_off = building_put_off(run)
    only_leases = not (put_off or s.get("built") or s.get("roamed"))
    steps = {
        "traffic on leases" if only_leases else "traffic gained": s["traffic_gained"],
        **({"building put off": put_off} if put_off else {}),
        "sellers' lost traffic" if only_leases else "traffic given up": -s["traffic_forgone"],
        "faults": -s["fault_loss"],
        "holding": -s["holding_cost"],
        "handoffs": -s["handoff_cost"],
        "rounds": -s["auction_cost"],
    }
    return categories.waterfall(in_money("value", run.scenario.currency), steps, ("welfare", s["welfare"]))


def handoffs(run: Run) -> Chart:
    rates = _per_hour(run, _span(run, most=120))
    series = [
        Series(kind, rates.index, rates[f"handoffs_{kind}"], style="stack", colour=colour)
        for kind, colour in (("gained", GREEN), ("lost", RED), ("changed", PURPLE), ("vacating", ORANGE))
        if kind != "vacating" or run.summary.get("handoffs_vacating")
    ]
    return lines(_clock(run)[0], "handoffs per hour", series, from_zero=True, height=210)


def scores(run: Run, digest: pd.DataFrame) -> Chart:
    times, series = digest.time.unique(), []
    shown = digest[digest.time.isin(np.sort(times)[:: -(-len(times) // MAX_POINTS)])]
    for (role, careless), rows in shown.groupby(["role", "careless"], sort=False):
        name = f"{'careless' if careless else 'careful'} {role}s ({rows['count'].iloc[0]:,})"
        mean, low, high = (rows[column].astype(np.float32) for column in ("mean", "low", "high"))
        when, colour = rows.time / _clock(run)[1], RED if careless else BLUE
        if role == "site":
            series.append(Series(name, when, mean, low, high, colour=colour))
        else:
            series.append(Series(name, when, mean, style="dotted", colour=colour))
    return lines(_clock(run)[0], "score", series, from_zero=True)


def waits(digest: Waits) -> Chart:
    parts = {cause_name(cause): hours for cause, hours in digest.hours.items()}
    return categories.stacks(
        "site-hours spent waiting", list(LENGTHS), parts, [_CAUSES[c] for c in digest.hours]
    )
