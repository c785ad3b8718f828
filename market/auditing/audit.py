"""A search for rounds in which a mechanism breaks its promises."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from itertools import islice
from numbers import Integral
from typing import Any

import pandas as pd

from market.auction.mechanisms import MECHANISMS, load_mechanism, needs_lots, supports_lots, supports_regions
from market.auction.round import Mechanism
from market.auditing.rounds import families, format_of, random_cases
from market.auditing.shrink import shrink, size
from market.auditing.trial import Fault, Trial, with_amount
from market.errors import InputError
from market.plugins.given import name_of
from market.progress import shown_progress
from market.showing import Shown

FORMAT = 1
ROUNDS = 600
MERGES = ("degree", "random")
_ATTEMPTS, _SMALL = 3, 10  # Faults to shrink in search of a smaller one, unless one has this few bidders.


@dataclass(frozen=True)
class Finding:
    """A broken promise, in the smallest round that was found to break it."""

    kind: str
    """`interference`, `loss`, `deficit`, `profitable lie`, `malformed outcome`, `crash`, `side effect` (it
    altered the round) or `unrepeatable`."""
    description: str
    round: dict[str, Any]
    """As `market clear` reads it. Everybody in it tells the truth."""
    lying_round: dict[str, Any] | None
    """For a profitable lie, the same round with the lie told."""
    merge: str | None
    """The merge setting under which it fails, if it does not fail under both."""


@dataclass(frozen=True, eq=False)
class Audit(Shown):
    """What an audit searched, and the broken promise that it found, if any."""

    mechanism: str
    finding: Finding | None
    searched: pd.DataFrame
    """For each family of rounds: the `rounds` tried, how many `traded`, and the `lies` told in them."""
    regions: bool
    """Whether local sellers were tried, which they are if the mechanism has `supports_regions`."""
    lots: bool = False
    """Whether lots were tried, which they are if it has `supports_lots`."""

    def _report(self) -> Any:
        from market.reports.rounds import audit_report

        return audit_report(self)

    @property
    def passed(self) -> bool:
        """Nothing was found. That is evidence, not proof."""
        return self.finding is None

    def __str__(self) -> str:
        if self.finding is not None:
            return f"{self.mechanism} failed. {self.finding.kind.capitalize()}: {self.finding.description}."
        rounds, traded, lies = self.searched.sum()
        lines = [
            f"{self.mechanism} passed: no fault in {rounds:,} rounds ({traded:,} traded) and {lies:,} lies."
        ]
        if not traded:
            lines.append("It never traded, so this says little.")
        if not self.searched.index.isin(list(families(lots=False))).any():
            lines.append("Only lots were tried, because it sets needs_lots.")
        elif not self.regions:
            lines.append("Local sellers were not tried, because it does not set supports_regions.")
        if not self.lots:
            lines.append("Lots were not tried, because it does not set supports_lots.")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `market audit --json` prints."""
        return {
            "format": FORMAT,
            "mechanism": self.mechanism,
            "passed": self.passed,
            "regions": self.regions,
            "lots": self.lots,
            **{str(column): int(total) for column, total in self.searched.sum().items()},
            "finding": None if self.finding is None else asdict(self.finding),
        }


def audit(
    mechanism: str | Mechanism | type[Mechanism] = "da2",
    *,
    options: Mapping[str, Any] | None = None,
    rounds: int = ROUNDS,
    seed: int = 0,
    largest: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Audit:
    """Search random rounds for interference, losses, deficits, malformed outcomes and profitable lies.

    `mechanism` is a name, "module:name", or a class or an object with a method `clear`. All but an object are
    made with `options`, and tried under each merge if they take it. The search stops soon after a fault.
    `largest` limits a round's buyers and sellers together, for a mechanism that is slow on many.
    `progress` is told the rounds done and the rounds in all.

    >>> market.audit("da2", rounds=100).passed
    True
    """
    for name, value, least in ("rounds", rounds, 1), ("seed", seed, 0), ("largest", largest, 4):
        if value is not None and not (isinstance(value, Integral) and least <= value < 2**63):
            raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
    if isinstance(mechanism, type):
        mechanism = name_of(mechanism)
    variants = _variants(mechanism, options or {})
    regions, lots = supports_regions(variants[MERGES[0]]), supports_lots(variants[MERGES[0]])
    whole_channels = not needs_lots(variants[MERGES[0]])
    searched = {family: {"rounds": 0, "traded": 0, "lies": 0} for family in families(lots, whole_channels)}
    cases = random_cases(seed, regions, largest, lots, whole_channels)
    faults: list[tuple[Fault, str]] = []
    failing = None
    with shown_progress(progress, "rounds") as tell:
        for number, (family, case) in enumerate(islice(cases, rounds)):
            if failing not in (None, family):
                continue
            merge = MERGES[searched[family]["rounds"] % len(MERGES)]
            trial = Trial(variants[merge], case)
            fault = trial.find_fault()
            for column, count in ("rounds", 1), ("traded", trial.traded), ("lies", sum(trial.lies.values())):
                searched[family][column] += count
            if fault is not None:
                failing = family
                faults.append((shrink(variants[merge], fault), merge))
                if len(faults) == _ATTEMPTS or size(faults[-1][0])[0] <= _SMALL:
                    break
            tell(number + 1, rounds)
    finding = _finding(*min(faults, key=lambda found: size(found[0])), variants) if faults else None
    name = mechanism if isinstance(mechanism, str) else type(mechanism).__name__
    return Audit(
        name, finding, pd.DataFrame.from_dict(searched, orient="index").rename_axis("family"), regions, lots
    )


def _variants(mechanism: str | Mechanism, options: Mapping[str, Any]) -> dict[str, Mechanism]:
    """The mechanism under each merge."""
    try:
        if isinstance(mechanism, str):
            return {merge: load_mechanism(mechanism, options, merge=merge) for merge in MERGES}
        MECHANISMS.checked(mechanism, type(mechanism).__name__)
    except ValueError as error:
        raise InputError(f"mechanism: {error}") from error
    if options:
        raise InputError(
            "options are for a mechanism given by name. Pass them to your object when you make it."
        )
    return dict.fromkeys(MERGES, mechanism)


def _finding(fault: Fault, merge: str, variants: dict[str, Mechanism]) -> Finding:
    others = [other for other in variants.values() if other is not variants[merge]]
    under_both = all(Trial(other, fault.case).find_fault(fault, quickly=True) == fault for other in others)
    round = {"format": format_of(fault.case), **fault.case}
    lying = None if fault.liar is None or fault.lie is None else with_amount(round, fault.liar, fault.lie)
    return Finding(fault.kind, fault.description, round, lying, None if under_both else merge)
