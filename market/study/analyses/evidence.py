"""What an analysis works from: one run or many, in the same shape."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from market.errors import InputError
from market.inputs.account import WARNING
from market.results.run import Run
from market.scenario.scenario import Scenario
from market.showing import Shown
from market.simulation.world.provenance import provenance
from market.study.analyses.measuring import Cut, Measurer
from market.study.analyses.observations import COLUMNS, Observation, averaged
from market.study.analyses.places import SITE_COLUMNS, observe_sites
from market.study.compare import contrasts
from market.study.horizon import horizon_cautions
from market.study.ledger import MAIN
from market.study.results import Comparison, Study
from market.study.wording import contrast, shift, spoken
from market.wording import counted


@dataclass(frozen=True)
class Evidence:
    name: str
    variants: dict[str, dict[str, Any]]
    """By label, the values of the varied keys."""
    runs: pd.DataFrame
    observations: pd.DataFrame
    notes: list[str]
    provenance: list[str]
    site_runs: pd.DataFrame
    """A row per run and site; empty where the study did not keep them."""
    own: str | None
    """The variant that is the scenario as it was given."""
    scenario_of: Callable[[str], Scenario]
    """By a variant's label."""
    confidence: float = 0.95
    failed_runs: int = 0
    told: pd.DataFrame | None = None
    """The differences that the study's own report gives."""
    deterrence: pd.DataFrame = field(default_factory=pd.DataFrame)
    deterring: str | None = None
    """The variant that `deterrence` was measured in."""

    @classmethod
    def of_study(cls, study: Study) -> Self:
        if not isinstance(study, Comparison):
            raise InputError(f"{study.path} is from tune. Analyse a run, a comparison or a scenario")
        s = study.summary
        failed = [
            f"{WARNING}{len(s['failures']):,} of {s['runs']:,} runs failed, and are not in these figures."
        ]
        variants = {variant["label"]: variant["values"] for variant in s["variants"]}
        notes = failed * bool(s["failures"]) + study.notes
        runs, observations = contrasts.by_replication(study.runs, MAIN), study.table("observations")
        sites = study.table("site_runs") if "site_runs" in study.tables else pd.DataFrame(columns=["variant"])
        return cls(
            s["name"], variants, runs, observations, notes, study.provenance, sites, s.get("own_variant"),
            study._scenario, s["confidence"], len(s["failures"]), study._told,
            study.table("deterrence") if "deterrence" in study.tables else pd.DataFrame(),
            s.get("deterrence_variant"),
        )  # fmt: skip

    @classmethod
    def of_runs(
        cls,
        runs: Mapping[str, tuple[Run, dict[str, Any]]],
        label: str,
        observations: Iterable[Observation],
        figures: Sequence[str],
    ) -> Self:
        """`runs` share one seed. The observations are those of `label`, and `figures` will be quoted."""
        table = pd.DataFrame(
            {"variant": name, "hours": run.summary["hours"], **Measurer(run).after(Cut())}
            for name, (run, _) in runs.items()
        )
        run = runs[label][0]
        scenario, sites = run.scenario, run.sites[SITE_COLUMNS].astype({"site": "str", "provider": "str"})
        observed = pd.DataFrame(observations, columns=COLUMNS).astype({"value": float})
        return cls(
            scenario.name,
            {name: values for name, (_, values) in runs.items()},
            table.assign(replication=0, error=None),
            observed.assign(variant=label, replication=0),
            [
                f"{WARNING}This is one seed, so there are no intervals. Analyse the scenario, or a study, "
                "before you conclude.",
                *(
                    WARNING + doubt
                    for doubt in horizon_cautions(table, scenario.starvation.threshold, figures)
                ),
            ],
            provenance(scenario),
            sites.assign(variant=label, replication=0, **observe_sites(run)),
            label,
            lambda name: runs[name][0].scenario,
        )

    @property
    def currency(self) -> str | None:
        return self.scenario_of(next(iter(self.variants))).currency

    @property
    def circumstances(self) -> dict[str, Any]:
        """What every analysis passes on."""
        return {
            "notes": self.notes,
            "provenance": self.provenance,
            "confidence": self.confidence,
            "failed_runs": self.failed_runs,
            "currency": self.currency,
        }

    def leading(self, figures: pd.DataFrame) -> str | None:
        """The variant to speak of first: the scenario's own, if it has figures."""
        known = list(figures.dropna(subset="mean").variant.unique())
        return self.own if self.own in known else next(iter(known), None)

    def table(self, name: str, group: str = "") -> pd.DataFrame:
        return averaged(self.observations, name, group, self.confidence)

    def means(self, figures: Sequence[str]) -> pd.DataFrame:
        table = contrasts.estimates(self.runs, list(self.variants), figures, self.confidence)
        return table.rename(columns={"figure": "measure"}).drop(columns="failed")

    def effects(self, without: Mapping[str, Any], figures: Sequence[str]) -> pd.DataFrame:
        """Each variant against any that differs from it only in having one of the values in `without`."""
        values = list(self.variants.values())
        pairs = [
            (one, other)
            for other, baseline in enumerate(values)
            for key in without
            for one, variant in enumerate(values)
            if baseline.get(key) == without[key] and contrasts.differing(variant, baseline) == [key]
        ]
        compare = partial(
            contrasts.differences, self.runs, list(self.variants), pairs, figures, self.confidence
        )
        table = compare()
        if self.told is not None:  # A difference has one interval, so the study's own stands.
            twice = _subjects(table).isin(_subjects(self.told))
            table.loc[twice] = compare(len(self.told))[twice]
        return table


def _subjects(differences: pd.DataFrame) -> "pd.Series[Any]":
    """What each row is of, whichever way round it is taken."""
    return pd.Series([(r.figure, frozenset((r.variant, r.baseline))) for r in differences.itertuples()])


@dataclass(eq=False, repr=False, kw_only=True)
class Analysis(Shown):
    question: ClassVar[str]
    answer: str
    variant: str | None = None
    """The one that the answer opens with."""
    notes: list[str]
    provenance: list[str] = field(default_factory=list)
    """What came from the user's files, and what was invented."""
    confidence: float
    failed_runs: int
    currency: str | None = None
    """What its amounts of money are in."""
    path: Path | None = None
    """The page that shows it, if one was written."""

    def _report(self) -> Any:
        from market.reports.studies.study_report import analysis_report

        return analysis_report(self)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.answer} Tables: {', '.join(self.tables)}>"


MOST_TOLD = 2


def means_of(rows: pd.DataFrame, variant: str, by: str = "measure") -> "pd.Series[float]":
    return rows[rows.variant == variant].set_index(by)["mean"]


def told_effects(
    effects: pd.DataFrame, figures: tuple[str, ...], first: str | None, currency: str | None = None
) -> list[str]:
    """A sentence for each of a few pairs of variants, beginning with those that `first` is in."""
    pairs = sorted(
        effects.groupby(["variant", "baseline"], sort=False), key=lambda pair: first not in pair[0]
    )
    sentences = []
    for (variant, baseline), rows in pairs[:MOST_TOLD]:
        said = [
            f"{spoken(figure)}, {shift(rows[rows.figure == figure].iloc[0], currency)}" for figure in figures
        ]
        sentences.append(f"With {contrast(str(variant), str(baseline))}: {'; '.join(said)}.")
    if len(pairs) > MOST_TOLD:
        sentences[-1] += f" The table of effects has {counted(len(pairs) - MOST_TOLD, 'more pair')}."
    return sentences
