"""A study's answer in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from market.wording import counted, number

_NAMES = {
    "p99_wait_hours": "99th-percentile wait (hours)",
    "max_wait_hours": "longest wait (hours)",
    "mean_wait_hours": "mean wait (hours)",
    "starved_share": "share of sites starved",
    "starved_hours_per_day": "starved site-hours per day",
    "careless_starved_hours_per_day": "starved hours per day of careless sites",
    "careful_starved_hours_per_day": "starved hours per day of careful sites",
    "waiting_hours_per_day": "waiting site-hours per day",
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


def amount(value: float) -> str:
    return number(float(value)) if math.isfinite(value) else "–"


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


def measured(measure: str, mean: float, low: float, high: float) -> str:
    """A measure with its interval, and a time in the unit that suits it."""
    if not (is_time(measure) and math.isfinite(mean)):
        return with_interval(mean, low, high)
    return duration(mean) + (f" ({duration(max(low, 0))} to {duration(high)})" if math.isfinite(low) else "")


def is_time(measure: str) -> bool:
    return measure.endswith("_wait_hours") or measure.startswith("median_hours")


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def with_interval(mean: float, low: float, high: float) -> str:
    return amount(mean) + (f" ({amount(low)} to {amount(high)})" if math.isfinite(low + high) else "")


def listed(names: Sequence[str], most: int = 3) -> str:
    names = [*names[:most], counted(len(names) - most, "other")] if len(names) > most else names
    comma = "; " if any("," in name or "=" in name for name in names) else ", "
    return " and ".join(filter(None, [comma.join(names[:-1]), names[-1]]))


def shift(row: Any) -> str:
    """A row of differences as "12% higher (9% to 15%)", or in the figure's unit if a share means little."""
    if row.verdict not in CLEAR:
        known = math.isfinite(row.low)
        return row.verdict + f" ({amount(row.low)} to {amount(row.high)})" * known
    # A figure that changes sign is not "107% lower".
    shares = math.isfinite(row.change_low + row.change_high) and row.change_low >= -1
    mean, *ends = (
        (row.change, row.change_low, row.change_high) if shares else (row.difference, row.low, row.high)
    )
    write, (low, high) = percent if shares else amount, sorted(map(abs, ends))
    return f"{write(abs(mean))} {row.verdict} ({write(low)} to {write(high)})"


def failed_runs(summary: Mapping[str, Any], consequence: str) -> str:
    failed = len(summary["failures"])
    return f"{failed:,} of {summary['runs']:,} runs failed, {consequence}. " if failed else ""


def comparison_answer(summary: Mapping[str, Any], estimates: pd.DataFrame, differences: pd.DataFrame) -> str:
    figure, name = summary["figure"], spoken(summary["figure"])
    means = estimates[estimates.figure == figure].set_index("variant").dropna(subset="mean")
    gaps = differences[differences.figure == figure]
    caveat = failed_runs(summary, "so this rests on the others alone and may mislead")
    if means.empty:
        return (
            f"{failed_runs(summary, 'and are listed with their causes')}No run gave a value for {name}, "
            "so there is no answer."
        )
    if gaps.empty:
        only = with_interval(*means.iloc[0][["mean", "low", "high"]])
        return f"{caveat}{heading(figure)} is {only}, at {level(summary['confidence'])} confidence."
    if len(gaps) == 1 and (row := gaps.iloc[0]).verdict in CLEAR:
        return f"{caveat}{heading(figure)} is {shift(row)} with {row.variant} than with {row.baseline}."
    if not gaps.verdict.isin(CLEAR).any():
        return caveat + _undecided(summary, gaps, list(means.index))
    return caveat + (_dependence if summary["facts"] else _leader)(summary, means["mean"], gaps)


def no_choice(summary: Mapping[str, Any]) -> str:
    facts = summary["facts"]
    return f"{listed(facts)} {'are' if facts[1:] else 'is'} not for anyone to choose"


def _dependence(summary: Mapping[str, Any], means: "pd.Series[float]", gaps: pd.DataFrame) -> str:
    return (
        f"{heading(summary['figure'])} runs from {amount(means.min())} with {means.idxmin()} to "
        f"{amount(means.max())} with {means.idxmax()}. None is the best, since {no_choice(summary)}."
    )


def choices_answer(summary: Mapping[str, Any], choices: pd.DataFrame) -> str:
    """For a comparison that varies both choices and facts."""
    caveat = failed_runs(summary, "so this rests on the others alone and may mislead")
    aim, best = f"the {summary['goal']} {spoken(summary['figure'])}", choices[choices.standing == "best"]
    if best.empty:
        return f"{caveat}No run gave a value for {spoken(summary['figure'])}, so there is no answer."
    facts, unsure = listed(summary["facts"]), choices.facts[choices.standing == "tied"].nunique()
    cases = f"{len(best)} cases" + " that gave a value" * (len(best) < choices.facts.nunique())
    doubt = f" In {unsure} of the {cases}, the best is not clearly ahead of every other." * bool(unsure)
    if best.choice.nunique() == 1:
        return f"{caveat}{best.choice.iloc[0]} has {aim} at every value of {facts} that was tried.{doubt}"
    wins = [
        f"{choice} with {' or '.join(rows.facts)}" if len(rows) <= 2 else f"{choice} in {len(rows)} cases"
        for choice, rows in best.groupby("choice", sort=False)
    ]
    never_beaten = choices.standing.isin(["best", "tied"]).groupby(choices.choice, sort=False).all()
    safe = list(never_beaten.index[never_beaten])
    return (
        f"{caveat}The choice with {aim} {'may depend' if safe else 'depends'} on {facts}: {listed(wins, 6)}."
        + doubt
        + (f" No case clearly beats {listed(safe)}." if safe else "")
    )


def gains_answer(gains: pd.DataFrame, own: str | None) -> str:
    """Of the scenario's own variant, or else the first, and of any other in which someone would leave."""
    first = own if own in set(gains.variant) else gains.variant.iloc[0]
    rows, leaving = gains[gains.variant == first], gains[gains.verdict == "better out"]
    said = {"better in": "better off in the market", "better out": "better off staying out"}
    parts = []
    for verdict, part in rows.groupby("verdict"):
        who = "every provider" if len(part) == len(rows) > 1 else listed(list(part.provider), 6)
        how = said.get(str(verdict), "not clearly better off in or out")
        parts.append(f"{who} {'is' if len(part) in (1, len(rows)) else 'are'} {how}")
    text = f"With {first}, " * (gains.variant.nunique() > 1) + ". ".join(parts) + "."
    elsewhere = list(leaving.variant[leaving.variant != first].unique())
    text += f" Some provider would do better to stay out with {listed(elsewhere)}." if elsewhere else ""
    return text[0].upper() + text[1:] if text.startswith("every") else text


def _undecided(summary: Mapping[str, Any], gaps: pd.DataFrame, labels: list[str]) -> str:
    name, replications = spoken(summary["figure"]), summary["replications"]
    if gaps.low.isna().any():
        return f"Too few runs gave a value for {name} to compare the variants."
    widest = gaps[["low", "high"]].abs().max().max()
    who = f"between {listed(labels)}" if len(labels) == 2 else f"among the {len(labels)} variants"
    if len(gaps) < math.comb(len(labels), 2):
        who = f"in the {counted(len(gaps), 'pair')} of variants that were compared"
    size = f"the intervals allow one of up to {amount(widest)}" if widest else "they were equal"
    return f"There is no clear difference in {name} {who}: over {replications} replications, {size}."


def _leader(summary: Mapping[str, Any], means: "pd.Series[float]", gaps: pd.DataFrame) -> str:
    ranked = means.sort_values(ascending=summary["goal"] == "lowest", kind="stable")
    best, name = ranked.index[0], spoken(summary["figure"])
    own = gaps[(gaps.variant == best) | (gaps.baseline == best)]
    own = own.set_index(own.variant.where(own.variant != best, own.baseline))
    rivals = [other for other in ranked.index[1:] if other in own.index and math.isfinite(own.low[other])]
    everyone = len(summary["variants"])
    tied = [other for other in rivals if own.verdict[other] not in CLEAR]
    lead = f"{best} has the {summary['goal']} {name}, {amount(ranked.iloc[0])}"
    if len(ranked) < everyone:
        lead = f"Of the {len(ranked)} variants that gave a value, {lead}"
    if tied or not rivals:
        return (
            f"{lead}, with no clear difference from {listed(tied)}."
            if tied
            else f"{lead}, in too few runs to compare."
        )
    closest = own.loc[rivals[0]]
    low, high = sorted([abs(closest.low), abs(closest.high)])
    whom = "every other variant" if len(rivals) == everyone - 1 else "each variant that it was compared with"
    return (
        f"{lead}, clearly ahead of {whom}: of {rivals[0]} by "
        f"{with_interval(abs(closest.difference), low, high)}."
    )


def schedule(setting: Mapping[str, Any]) -> str:
    at = {key.removeprefix("auction."): value for key, value in setting.items()}
    if at["trigger"] == "periodic":
        return f"a round every {at['interval']}"
    gaps = f"{at['min_gap']} to {at['max_gap']}" if at["trigger"] == "hybrid" else f"at least {at['min_gap']}"
    return f"{at['trigger']} rounds at a threshold of {at['threshold']:g}, {gaps} apart"


def tuning_answer(summary: Mapping[str, Any], estimates: pd.DataFrame, differences: pd.DataFrame) -> str:
    figure, name = summary["figure"], spoken(summary["figure"])
    caveat = failed_runs(summary, "and a setting that failed in the search was ruled out")
    within = f" within {listed(summary['limits'], 9)}" if summary["limits"] else ""
    if summary["best"] is None:
        return (
            f"{caveat}No setting that was tried {'stays' + within if within else 'gave a value for ' + name}."
        )
    row = estimates[(estimates.figure == figure) & (estimates.variant == summary["best_variant"])].iloc[0]
    aim, best = f"the {summary['goal']} {name}{within}", schedule(summary["best"])
    lead, against = f"For {aim}, hold {best}", "and it is the scenario's own setting"
    if not differences.empty:
        gap = differences[differences.figure == figure].iloc[0]
        link = "than" if gap.verdict in CLEAR else "against"
        against = f"{shift(gap)} {link} the scenario's own setting, {schedule(summary['current'])}"
        if gap.verdict == ("lower" if summary["goal"] == "highest" else "higher"):
            lead = f"Of the settings searched, {best} has {aim}"
    broken = [limit["limit"] for limit in summary["confirmed_limits"] if not limit["kept"]]
    but = f" But on those seeds it broke {listed(broken, 9)}." if broken else ""
    return (
        f"{caveat}{lead}: on fresh seeds that gives {with_interval(row['mean'], row.low, row.high)}, "
        f"{against}.{but}"
    )


def contrast(variant: str, baseline: str) -> str:
    """Two labels as one, with what they share said once."""
    one, other = variant.split(", "), baseline.split(", ")
    shared = [part for part in one if part in other]
    own = [", ".join(part for part in parts if part not in shared) for parts in (one, other)]
    if not all(own):
        return f"{variant} vs {baseline}"
    return " vs ".join(own) + f" ({', '.join(shared)})" * bool(shared)
