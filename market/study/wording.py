"""How figures, intervals and differences are worded, in every kind of study."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from market.scenario.units import DAY, HOUR, YEAR
from market.study.figures import is_money
from market.wording import counted, in_money, money

_NAMES = {
    "present_cost": "present value of total cost",
    "p99_wait_hours": "99th-percentile wait (hours)",
    "max_wait_hours": "longest wait (hours)",
    "mean_wait_hours": "mean wait (hours)",
    "starved_share": "share of sites starved",
    "short_hours_per_day": "site-hours short of capacity per day",
    "lost_per_day": "GB lost per day",
    "starved_hours_per_day": "starved site-hours per day",
    "careless_starved_hours_per_day": "starved hours per day of careless sites",
    "careful_starved_hours_per_day": "starved hours per day of careful sites",
    "waiting_hours_per_day": "waiting site-hours per day",
    "merge_drops_per_day": "dropped bids per day",
    "careless": "careless participants",
    "harmful_share": "share of them that caused an anomaly",
    "detected_share": "share of those that were marked",
    "wrong_verdict_share": "share of verdicts that were wrong",
    "honest_wrongly_blamed_share": "share of the honest ever wrongly blamed",
    "honest_marked_share": "share of the honest ever marked",
    "honest_time_marked_share": "share of their time spent marked",
    "median_hours_to_recover_reformed": "median hours for the reformed to recover",
    "median_hours_to_recover_honest": "median hours for the honest to recover",
    "won_share": "share of waits won",
    "given_up_share": "share of waits given up",
    "open_share": "share of waits open at the end",
    "top_tenth_blocking_share": "share of blocking done by a tenth of the sites",
    "site_fairness": "fairness across sites",
    "provider_fairness": "fairness across providers",
}
CLEAR = ("higher", "lower")


def spoken(figure: str) -> str:
    stem, dot, provider = figure.partition(".")
    return _NAMES.get(figure) or stem.replace("_", " ") + f" of {provider}" * bool(dot)


def heading(figure: str) -> str:
    return spoken(figure)[0].upper() + spoken(figure)[1:]


def currency_of(figure: str, currency: str | None) -> str | None:
    """The study's currency if the figure is money, and otherwise none."""
    return currency if is_money(figure) else None


def lead_currency(summary: Mapping[str, Any]) -> str | None:
    """That of the figure which a study's answer is about."""
    currency = summary.get("currency")  # Earlier releases did not store it.
    return currency and currency_of(summary["figure"], currency)


def labelled(figure: str, currency: str | None) -> str:
    """As an axis or a column is named."""
    return in_money(spoken(figure), currency_of(figure, currency))


def amount(value: float, currency: str | None = None) -> str:
    return money(float(value), currency) if math.isfinite(value) else "–"


def roughly(value: Any, currency: str | None) -> str:
    """To three figures, since no cost over years is known to more."""
    return amount(float(f"{value:.3g}"), currency)


def roughly_between(mean: float, low: float, high: float, currency: str | None) -> str:
    mean, low, high = (float(f"{value:.3g}") for value in (mean, low, high))
    return with_interval(mean, low, high if high != low else math.nan, currency)


def span(seconds: int) -> str:
    if seconds >= YEAR:
        return counted(round(seconds / YEAR, 1), "year")
    return counted(seconds / DAY, "day") if seconds >= DAY else duration(seconds / HOUR)


def percent(share: float) -> str:
    digits = 0 if abs(share) >= 0.1 or share == 0 else 1 if abs(share) >= 0.001 else 3
    digits += 0.995 <= abs(share) < 1  # Nearly all is not all.
    return f"{share + 0:,.{digits}%}".replace("-", "−")


def duration(hours: float) -> str:
    """As a person would say it: 0.998 is "60 minutes"."""
    if hours < 1.5:
        return (
            counted(round(hours * 60), "minute")
            if hours >= 1 / 60
            else counted(round(hours * 3600), "second")
        )
    return counted(round(hours, 1), "hour") if hours < 72 else counted(round(hours / 24, 1), "day")


def measured(measure: str, mean: float, low: float, high: float, currency: str | None = None) -> str:
    """A measure with its interval, and a time in the unit that suits it."""
    if math.isclose(low, high):  # Such as a count of sites, which no seed changes.
        low = math.nan
    if not (is_time(measure) and math.isfinite(mean)):
        return with_interval(mean, low, high, currency_of(measure, currency))
    if not math.isfinite(low):
        return duration(mean)
    if not math.isfinite(high):  # The band of a curve may never reach a half.
        return f"{duration(mean)} ({duration(low)} or more)"
    times = [duration(mean), duration(low) if low > 0 else "0", duration(high)]
    if len({time.split()[1].removesuffix("s") for time in times if time != "0"}) == 1:
        times[1:] = [time.split()[0] for time in times[1:]]
    return "{} ({} to {})".format(*times)


def measure_name(measure: str) -> str:
    """To stand beside `measured`, which gives the unit."""
    return spoken(measure).removesuffix(" (hours)").replace("median hours", "median time")


def is_time(measure: str) -> bool:
    return measure.endswith("_wait_hours") or measure.startswith("median_hours")


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def with_interval(mean: float, low: float, high: float, currency: str | None = None) -> str:
    ends = f" ({amount(low)} to {amount(high)})" if math.isfinite(low + high) else ""
    return amount(mean, currency) + ends


def listed(names: Sequence[str], most: int = 3) -> str:
    names = [*names[:most], counted(len(names) - most, "other")] if len(names) > most else names
    comma = "; " if any("," in name for name in names) else ", "
    return " and ".join(filter(None, [comma.join(names[:-1]), names[-1]]))


def shift(row: Any, currency: str | None = None) -> str:
    """A row of differences as "12% higher (9% to 15%)", or in the figure's unit if a share means little."""
    if row.low == row.high == 0:
        return "equal on every seed"
    in_unit = partial(amount, currency=currency and currency_of(row.figure, currency))
    if row.verdict not in CLEAR:
        known = math.isfinite(row.low)
        return row.verdict + f" ({in_unit(row.low)} to {in_unit(row.high)})" * known
    # A figure that changes sign is not "107% lower".
    shares = math.isfinite(row.change_low + row.change_high) and row.change_low >= -1
    mean, *ends = (
        (row.change, row.change_low, row.change_high) if shares else (row.difference, row.low, row.high)
    )
    write, (low, high) = percent if shares else in_unit, sorted(map(abs, ends))
    return f"{write(abs(mean))} {row.verdict} ({write(low)} to {write(high)})"


def failed_runs(summary: Mapping[str, Any], consequence: str) -> str:
    failed = len(summary["failures"])
    return f"{failed:,} of {summary['runs']:,} runs failed, {consequence}. " if failed else ""


def no_choice(summary: Mapping[str, Any]) -> str:
    facts = summary["facts"]
    return f"{listed(facts)} {'are' if facts[1:] else 'is'} not for anyone to choose"


def schedule(setting: Mapping[str, Any]) -> str:
    """When rounds run and, if the setting has a term, for how long they lease."""
    at = {key.removeprefix("auction."): value for key, value in setting.items()}
    if at["trigger"] == "never":
        return "no rounds"
    if "term" not in at:
        return _rounds(at)
    if at["term"] == "round":
        return f"leases until the next round, with {_rounds(at)}"
    between = "no round" if at.get("interval") == at["term"] else _rounds(at)
    return f"leases of {at['term']}, with {between} in between"


def _rounds(at: Mapping[str, Any]) -> str:
    if at["trigger"] == "periodic":
        return f"a round every {at['interval']}"
    gaps = f"{at['min_gap']} to {at['max_gap']}" if at["trigger"] == "hybrid" else f"at least {at['min_gap']}"
    return f"{at['trigger']} rounds at a threshold of {at['threshold']:g}, {gaps} apart"


def contrast(variant: str, baseline: str) -> str:
    """Two labels as one, with what they share said once."""
    one, other = variant.split(", "), baseline.split(", ")
    shared = [part for part in one if part in other]
    own = [", ".join(part for part in parts if part not in shared) for parts in (one, other)]
    if not all(own):
        return f"{variant} vs {baseline}"
    return " vs ".join(own) + f" ({', '.join(shared)})" * bool(shared)
