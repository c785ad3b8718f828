"""The plots of a run's report. Long runs are averaged over longer spans, so that the page stays small."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from market.reports.page import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, new_plot, translucent
from market.reports.runs.digests import LENGTHS, Waits
from market.results.run import Run
from market.scenario.units import DAY, HOUR, WEEK
from market.wording import number

MAX_POINTS = 800
_CAUSES = {"outbid": BLUE, "priced_out": ORANGE, "dropped": RED, "no_trade": GREY}


def _span(run: Run, most: int = MAX_POINTS) -> int:
    """An hour, a day or whole weeks: any other span would beat against the daily cycle."""
    seconds = run.summary["hours"] * HOUR
    return next(
        (span for span in (HOUR, DAY) if seconds / span <= most), WEEK * int(-(-seconds // (most * WEEK)))
    )


def _per_hour(run: Run, span: int) -> pd.DataFrame:
    """The timeline's sums as hourly rates, by the day at the middle of each span."""
    sums = run.timeline.groupby((run.timeline.time // span + 0.5) * span / DAY).sum()
    return sums.div(sums.hours, axis=0).astype(np.float32)


def _lines(rates: pd.DataFrame, x: str, y: str, lines: dict[str, tuple[str, str]]) -> go.Figure:
    plot = new_plot(x, y, height=280, hovermode="x unified", yaxis_rangemode="tozero", showlegend=True)
    for column, (name, colour) in lines.items():
        plot.add_scatter(x=rates.index, y=rates[column], name=name, line={"color": colour, "width": 1.4})
    return plot


def demand(run: Run) -> go.Figure:
    lines = {"demand": ("all traffic", BLUE), "unserved": ("lost with no market", RED)}
    return _lines(_per_hour(run, _span(run)), "day", "GB/h", lines)


def leases(run: Run) -> go.Figure:
    lines = {"lease_hours": ("sites with a lease", GREEN), "channel_hours": ("channels leased", PURPLE)}
    return _lines(_per_hour(run, _span(run)), "day", "mean number", lines)


def average_day(run: Run) -> go.Figure:
    sums = run.timeline.groupby(run.timeline.time // HOUR % 24 + 0.5).sum()
    means = pd.DataFrame({"bids": sums.bids / sums.rounds, "leases": sums.lease_hours / sums.hours})
    lines = {"bids": ("sites bidding in a round", ORANGE), "leases": ("sites with a lease", GREEN)}
    return _lines(means, "hour of the day", "mean number", lines).update_xaxes(dtick=3, range=[0, 24])


def welfare(run: Run) -> go.Figure:
    s = run.summary
    steps = {
        "traffic on leases": s["traffic_gained"],
        "sellers' lost traffic": -s["traffic_forgone"],
        "faults": -s["fault_loss"],
        "holding": -s["holding_cost"],
        "handoffs": -s["handoff_cost"],
        "rounds": -s["auction_cost"],
        "welfare": s["welfare"],
    }
    return new_plot(y="value").add_waterfall(
        x=list(steps),
        y=list(steps.values()),
        measure=["relative"] * (len(steps) - 1) + ["total"],
        text=[number(amount) for amount in steps.values()],
        textposition="outside",
        cliponaxis=False,
        increasing_marker_color=GREEN,
        decreasing_marker_color=RED,
        totals_marker_color=BLUE,
        connector_line={"color": GREY, "width": 1},
        hoverinfo="skip",
    )


def handoffs(run: Run) -> go.Figure:
    rates = _per_hour(run, _span(run, most=120))
    plot = new_plot("day", "handoffs per hour", height=300, barmode="stack")
    for kind, colour in (("gained", GREEN), ("lost", RED), ("changed", PURPLE)):
        plot.add_bar(x=rates.index, y=rates[f"handoffs_{kind}"], name=kind, marker_color=colour)
    return plot


def scores(digest: pd.DataFrame) -> go.Figure:
    times = digest.time.unique()
    shown = digest[digest.time.isin(np.sort(times)[:: -(-len(times) // MAX_POINTS)])]
    plot = new_plot("day", "score", yaxis_range=[0, 1.03], showlegend=True)
    for (role, careless), rows in shown.groupby(["role", "careless"], sort=False):
        days, colour = rows.time / DAY, RED if careless else BLUE
        if role == "site":
            plot.add_scatter(
                x=np.concatenate([days, days[::-1]]),
                y=np.concatenate([rows.low, rows.high[::-1]]),
                mode="none",
                fill="toself",
                fillcolor=translucent(colour),
                hoverinfo="skip",
                showlegend=False,
            )
        name = f"{'careless' if careless else 'careful'} {role}s ({rows['count'].iloc[0]:,})"
        line = {"color": colour, "dash": "solid" if role == "site" else "dot"}
        plot.add_scatter(x=days, y=rows["mean"], name=name, mode="lines", line=line)
    return plot


def waits(digest: Waits) -> go.Figure:
    plot = new_plot("length of the wait", "site-hours", barmode="stack")
    for cause, colour in _CAUSES.items():
        plot.add_bar(
            x=list(LENGTHS), y=digest.hours[cause], name=cause.replace("_", " "), marker_color=colour
        )
    return plot
