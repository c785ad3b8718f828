"""What is known about each setting: whether anyone can choose it and, if not, how sure its default is."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel

Role = Literal["choice", "fact", "bookkeeping"]
Basis = Literal["measured", "fitted", "assumed"]


@dataclass(frozen=True)
class Knowledge:
    role: Role
    """A choice is a rule that someone may pick. A fact is how the world is. Bookkeeping is neither."""
    basis: Basis | None = None
    """Where a fact's default comes from; None for one that only describes what the user gives."""
    plausible: str | None = None
    """The range, as `--assume` takes it."""
    reason: str = ""
    """Why that range, or why there is none."""
    sampled: bool = False
    """Whether `market sensitivity` draws it without being asked."""
    needs: tuple[str, ...] = ()
    """It can act only if one of these is not zero. One that names itself is left at zero when it is."""
    sampled_from_format: int = 1


CHOICE, GIVEN, BOOKKEEPING = Knowledge("choice"), Knowledge("fact"), Knowledge("bookkeeping")


def _uncertain(basis: Basis, plausible: str, reason: str, *needs: str) -> Knowledge:
    return Knowledge("fact", basis, plausible, reason, True, needs)


def _of_the_years(basis: Basis, plausible: str, reason: str, *needs: str) -> Knowledge:
    """A study of an older format keeps its worlds, so it draws these only if they are named."""
    return Knowledge("fact", basis, plausible, reason, True, needs, sampled_from_format=3)


def _building(plausible: str, reason: str) -> Knowledge:
    return _of_the_years("assumed", plausible, reason, "investment.enabled")


def _fixed(reason: str, plausible: str | None = None, basis: Basis = "assumed") -> Knowledge:
    return Knowledge("fact", basis, plausible, reason)


def _each(table: str, keys: str, known: Knowledge) -> dict[str, Knowledge]:
    return {f"{table}.{key}": known for key in keys.split()}


_FAULTY = ("faults.careless_rate", "faults.careful_rate")
_REPORTED = (*_FAULTY, "faults.false_report_rate")

# A range is a judgement. Only those of measured and fitted defaults have data behind them.
KNOWLEDGE: dict[str, Knowledge] = {
    **dict.fromkeys(("format", "name", "description", "seed", "horizon", "currency"), BOOKKEEPING),
    **dict.fromkeys(("sites.reader", "trace.reader"), BOOKKEEPING),
    **_each("output", "detail reputation_every bound_every", BOOKKEEPING),
    # The sites.
    **_each("sites", "file centre size polygon group kind crs order member encoding decimal", GIVEN),
    **_each("sites", "latitude_column longitude_column position_column operator_column id_column", GIVEN),
    **_each("sites", "range_column capacity_column region_column", GIVEN),
    **_each("sites", "pair_columns weight_column threshold conflict_if", GIVEN),
    **_each("sites", "power_column power_unit height_column interference", GIVEN),
    "sites.conflict_range": _uncertain(
        "assumed",
        "300m..800m",
        "It stands for power, band, height and clutter, which a site list seldom gives.",
    ),
    "sites.count": _fixed("It says which town is studied.", "100..500"),
    "sites.operators": _fixed("It says which town is studied. Most countries have three or four.", "3..5"),
    "sites.layout": _fixed("It names a town, and is no quantity."),
    # Radio.
    **_each(
        "radio",
        "conflicts model line_of_sight faults shadowing",
        _fixed("A model has no range. Compare them with `--vary`."),
    ),
    **_each("radio", "frequency width", _fixed("It says which band is studied.")),
    "radio.power": _fixed(
        "It says what kind of site is studied, from a small cell to a large one.", "24dBm..47dBm"
    ),
    "radio.height": _fixed("It says what kind of site is studied, and matters little within one model."),
    "radio.excess": _uncertain(
        "assumed",
        "3dB..17dB",
        "Never observed. From twice the power to a small cell that acts as a large one.",
        *_FAULTY,
    ),
    # Traffic.
    **_each("trace", "file value time id where shape date_order year timezone utc repeats", GIVEN),
    **_each("trace", "member encoding decimal join loop scale", GIVEN),
    "demand.step": BOOKKEEPING,
    "demand.mean_load": _uncertain(
        "assumed", "10..40", "Half to twice the default. The trace gives shares of capacity, and no volumes."
    ),
    "demand.spread": _uncertain(
        "measured", "0.7..1.2", "A quarter either way, since it was measured in one network."
    ),
    "demand.profile": _fixed("A shape has no range. Compare profiles with `--vary`."),
    "demand.weekly": _fixed("A shape has no range."),
    "demand.noise": _uncertain("fitted", "0.2..0.5", "Fitted to one network; larger cells are steadier."),
    "demand.noise_time": _uncertain(
        "fitted", "25min..2h", "About half to twice the fit, which rests on hourly readings."
    ),
    "demand.correlation": _uncertain(
        "fitted", "0..0.3", "From independent sites to about three times the fit.", "demand.noise"
    ),
    "demand.place_share": _uncertain(
        "assumed",
        "0..0.8",
        "The trace has no positions. A model without places keeps none.",
        "demand.place_share",
    ),
    "demand.place_level": _of_the_years(
        "assumed",
        "0..0.6",
        "In Milan it is 0.02 between nearby sites, and 0.26 between the cells of a mast.",
    ),
    "demand.place_size": _uncertain("assumed", "500m..2km", "From a few streets to a quarter of the town."),
    "demand.burst_rate": _uncertain(
        "fitted", "0.15..1", "The three burst settings trade off in the fit, so each is loosely known."
    ),
    "demand.burst_length": _uncertain(
        "fitted", "15min..90min", "Hourly readings cannot time a burst well.", "demand.burst_rate"
    ),
    "demand.burst_factor": _uncertain(
        "fitted",
        "2.5..8",
        "The trace stops at full load, which hides how high bursts go.",
        "demand.burst_rate",
    ),
    "demand.growth": _of_the_years("assumed", "0..0.4", "From a mature market to doubling in two years."),
    "demand.value": _of_the_years(
        "assumed", "0.25..2", "A GB earns about €1 on average, and the last one is worth less."
    ),
    "demand.value_spread": _uncertain(
        "assumed", "0..0.6", "From equal worth to a tenfold gap between the top and bottom 2.5% of sites."
    ),
    "capacity.plan": _fixed(
        "A model has no range. `measured` follows the ITU trace, and `headroom` is invented."
    ),
    "capacity.utilisation": _uncertain(
        "measured", "0.15..0.4", "Measured in one network. The range is two years' growth of 30% either way."
    ),
    "capacity.headroom": _uncertain(
        "assumed", "1.1..4.8", "From sites that are nearly full on average to the median of the ITU trace."
    ),
    "capacity.spread": _uncertain("assumed", "0.1..0.4", "Half to twice the default."),
    "capacity.minimum": _uncertain("assumed", "5..20", "Half to twice the default."),
    "capacity.channel": _uncertain(
        "assumed", "2.5..10", "6 to 22 Mbit/s: a 5 to 10 MHz channel at about 1 to 2 bit/s/Hz."
    ),
    "capacity.spectral_efficiency": _fixed("It is the user's own figure, in place of `channel`."),
    # Operators.
    **_each("forecast", "method learning memory error", CHOICE),
    **_each("supply", "scope price", CHOICE),
    "supply.channels": _uncertain(
        "assumed", "1..5", "An operator has a handful of carriers, and must keep those that give it coverage."
    ),
    "supply.lessors": _uncertain(
        "assumed",
        "1..5",
        "Few own idle spectrum in one town. A market without any keeps none.",
        "supply.lessors",
    ),
    "supply.operators": _fixed("It says who may sell, which is part of the question."),
    "supply.holding_cost_per_site": _uncertain(
        "assumed", "0.005..0.08", "No public figure. A quarter to four times the default."
    ),
    "bidding.spare_below": _uncertain(
        "assumed", "0.5..0.8", "How much margin an operator keeps is its own secret."
    ),
    "bidding.expected_lease": _uncertain(
        "assumed", "15min..3h", "From half a burst to one busy period.", "bidding.count_handoffs"
    ),
    **_each("bidding", "channels sides count_handoffs", CHOICE),
    **_each("providers.*", "lessor channels holding_cost regions profile weekly load careless", GIVEN),
    **_each("providers.*", "capacity carriers", GIVEN),
    **_each("providers.*", "takes_part sells strategy options", CHOICE),
    **_each("regions.*", "centre position radius polygon outline", GIVEN),
    # The auctioneer.
    **_each("auction", "mechanism options trigger interval threshold min_gap max_gap closed reserve", CHOICE),
    **_each("auction", "term merge partition subgraph_size grouping regroup_every prior", CHOICE),
    "auction.delay": _uncertain(
        "assumed", "5s..4min", "From a machine's answer to a database that is polled every few minutes."
    ),
    "auction.fixed_cost": _uncertain(
        "assumed", "0.1..10", "No public figure. A tenth to ten times the default."
    ),
    "auction.participant_cost": _uncertain(
        "assumed", "0.001..0.1", "No public figure. A tenth to ten times the default."
    ),
    "auction.prior_error": _uncertain(
        "assumed", "0..0.5", "From knowing each site's worth to being half off."
    ),
    "handoff.retune_cost": _uncertain(
        "assumed", "0.02..2", "No public figure. A tenth to ten times the default."
    ),
    "handoff.user_cost": _uncertain(
        "assumed", "0.001..0.1", "No public figure. A tenth to ten times the default."
    ),
    "handoff.user_load": _fixed(
        "It acts only by dividing `user_cost`, whose range covers the doubt about it.", "0.1..1"
    ),
    "handoff.interruption": _uncertain(
        "assumed", "1s..1min", "From a handover between live carriers to restarting one."
    ),
    **_each("reputation", "enabled rule half_life penalty clean_time options", CHOICE),
    **_each("starvation", "credit credit_after credit_time", CHOICE),
    "starvation.threshold": BOOKKEEPING,
    # Faults. No such market has run, so none of this has been observed.
    "faults.careless_share": _uncertain("assumed", "0..0.3", "Never observed. From nobody to three in ten."),
    "faults.careless_rate": _uncertain(
        "assumed", "1..9", "Never observed. A third to three times the default.", "faults.careless_share"
    ),
    "faults.careful_rate": _uncertain("assumed", "0.01..0.1", "From one in three months to one in ten days."),
    "faults.length": _uncertain("assumed", "15min..4h", "From a restart to an engineer's visit.", *_FAULTY),
    "faults.severity": _uncertain("assumed", "0.3..1", "From a slower channel to a useless one.", *_FAULTY),
    "faults.reach": _uncertain(
        "assumed",
        "1.5..3",
        "6 to 17 dB too much power, where loss rises 35 dB with tenfold distance.",
        *_FAULTY,
    ),
    "faults.report_chance": _uncertain("assumed", "0.2..0.9", "From few victims noticing to most.", *_FAULTY),
    "faults.report_delay": _uncertain(
        "assumed", "5min..4h", "From an automatic alarm to a person's review.", *_REPORTED
    ),
    "faults.false_report_rate": _uncertain("assumed", "0.01..0.25", "A fifth to five times the default."),
    "faults.accuracy": _uncertain("assumed", "0.6..1", "From often wrong to always right.", *_REPORTED),
    # The years.
    **dict.fromkeys(
        ("investment.enabled", "investment.carriers", "roaming.enabled", "roaming.price"), CHOICE
    ),
    "discount_rate": _building("0.035..0.1", "From a government's rate to an operator's cost of capital."),
    "investment.review": _fixed("It acts much as `lead_time` does, whose range covers the doubt about it."),
    "investment.lead_time": _building("13w..78w", "From new equipment alone to a long wait for a permit."),
    "investment.life": _building("7y..15y", "From that of the electronics to that of the mast."),
    "investment.carrier_cost": _building("20000..100000", "From one more radio to all new equipment."),
    "investment.carrier_capacity": _building("20..80", "20 MHz in three sectors at 0.75 to 3 bit/s/Hz."),
    "investment.site_cost": _building("65000..260000", "Half to twice the figure in public cost models."),
    "investment.site_upkeep": _building("9000..36000", "Half to twice the figure in public cost models."),
    "investment.site_capacity": _building("50..200", "From one carrier to five."),
    "roaming.reach": _of_the_years(
        "assumed", "100m..500m", "From the same roof to the whole conflict range.", "roaming.enabled"
    ),
    "roaming.share": _of_the_years(
        "assumed", "0.1..0.5", "Only some users hear the host well. No public figure.", "roaming.enabled"
    ),
    # Events.
    **_each("events.*", "at kind set", CHOICE),
    **_each("events.*", "centre position radius sites factor duration site provider", GIVEN),
    **_each("events.*", "channels takes vacate every", GIVEN),
    "events.*.rate": _fixed("We know of no public figure for how often a radar appears."),
}


def key_parts(key: str) -> list[str]:
    return [part.strip('"') for part in re.findall(r'"[^"]*"|[^."]+', key)]


def knowledge_of(key: str) -> Knowledge:
    """Of a dotted key, or of the setting that it lies in. A whole table is a choice if it holds any."""
    parts = key_parts(key)
    if len(parts) > 1 and parts[0] in ("providers", "regions", "events"):
        parts[1] = "*"
    for length in range(1, len(parts) + 1):
        if known := KNOWLEDGE.get(".".join(parts[:length])):
            return known
    inside = [known for name, known in KNOWLEDGE.items() if name.startswith(".".join(parts) + ".")]
    return CHOICE if CHOICE in inside else GIVEN


def is_choice(key: str) -> bool:
    return knowledge_of(key).role == "choice"


def overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one is a table that holds the other."""
    return all(a == b for a, b in zip(key_parts(key), key_parts(other), strict=False))


def value_at(settings: Any, key: str) -> Any:
    """A dotted key's value in a scenario or in plain tables, or None if it has none."""
    for part in key_parts(key):
        if isinstance(settings, list | tuple):
            settings = {str(place): item for place, item in enumerate(settings)}
        settings = dict(settings).get(part) if isinstance(settings, BaseModel | dict) else None
    return settings
