"""A finished study, read from its folder."""

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from market.errors import InputError, MarketError, suggestion
from market.inputs.account import WARNING, is_warning
from market.results.stopping import resume_command
from market.scenario.loading import load_scenario, read_stored
from market.scenario.scenario import Scenario
from market.showing import Shown
from market.simulation.world.provenance import provenance
from market.study.compare import contrasts
from market.study.figures import figure_named
from market.study.folder import study_manifest, variant_file
from market.study.kinds import KINDS
from market.study.ledger import MAIN
from market.study.request import FORMAT


@dataclass(eq=False, repr=False)
class Study(Shown):
    """The tables are pandas data frames, each read when it is first asked for."""

    path: Path
    summary: dict[str, Any]
    """What study.json holds."""
    _home: Path
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict)

    def _report(self) -> Any:
        from market.reports.studies.study_report import study_report

        return study_report(self)

    @property
    def answer(self) -> str:
        return str(self.summary["answer"])

    @property
    def _currency(self) -> str | None:
        return self.summary.get("currency")

    @property
    def notes(self) -> list[str]:
        """The warnings, and what was guessed or skipped in reading the inputs."""
        return list(self.summary["notes"])

    @property
    def warnings(self) -> list[str]:
        """The notes that cast doubt on the answer."""
        return [note.removeprefix(WARNING) for note in self.notes if is_warning(note)]

    @property
    def provenance(self) -> list[str]:
        """What came from the user's files, and what was invented."""
        if "provenance" in self.summary:
            return list(self.summary["provenance"])
        # The first release did not store it.
        return provenance(load_scenario(self._home / variant_file(0), stored=True))

    @property
    def runs(self) -> pd.DataFrame:
        """A row per run, failed or not."""
        return self.table("runs")

    @property
    def estimates(self) -> pd.DataFrame:
        """A row per figure and variant: the mean and its interval."""
        return self.table("estimates")

    @property
    def differences(self) -> pd.DataFrame:
        """A row per figure and pair of variants. All its intervals hold together."""
        return self.table("differences")

    @property
    def failures(self) -> pd.DataFrame:
        """A row per failed run, with its seed and cause."""
        columns = ["variant", "replication", "seed", "scenario", "error"]
        return pd.DataFrame(self.summary["failures"], columns=columns)

    @property
    def labels(self) -> list[str]:
        return [variant["label"] for variant in self.summary["variants"]]

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(file.stem for file in self._home.glob("*.parquet"))

    def _scenario(self, label: str) -> Scenario:
        """A variant's settings, without opening the files that they name."""
        return Scenario.from_tables(read_stored(self._home / variant_file(self.labels.index(label))))

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            if name not in (kept := self.tables):
                raise InputError(f"{self.path} has no table {name!r}. {suggestion(name, kept)}")
            try:
                self._frames[name] = pd.read_parquet(self._home / f"{name}.parquet")
            except (OSError, pa.ArrowException) as error:
                raise MarketError(f"{self.path / name}.parquet cannot be read: {error}") from None
        return self._frames[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.path}: {self.answer}>"


class Comparison(Study):
    """What `compare` returns."""

    def differences_in(self, *figures: str) -> pd.DataFrame:
        """As `differences`, for any figures. The correction covers this table alone."""
        names = [self._known(figure) for figure in figures] or self.summary["figures"]
        pairs = contrasts.pairs_of([v["values"] for v in self.summary["variants"]], self.summary["pairs"])
        return contrasts.differences(self._compared, self.labels, pairs, names, self.summary["confidence"])

    def _known(self, figure: str) -> str:
        if (name := figure_named(figure)) not in (kept := list(self.estimates.figure.unique())):
            raise InputError(f"there is no figure {name!r}. {suggestion(name, kept)}")
        return name

    @property
    def _compared(self) -> pd.DataFrame:
        """A row per variant and replication."""
        return contrasts.by_replication(self.runs, MAIN)

    @property
    def _told(self) -> pd.DataFrame:
        """The differences between its variants that its report gives."""
        return self.table("choice_differences" if "choices" in self.tables else "differences")


class Appraisal(Comparison):
    """What `appraise` returns. It is a comparison whose variants are the options."""

    @property
    def savings(self) -> dict[str, float | None]:
        """By option, the present value of the total cost that it saves against `nothing`."""
        return dict(self.summary["savings"])

    @property
    def parties(self) -> pd.DataFrame:
        """A row per option and provider, and for the auctioneer: its part of the saving."""
        return self.table("parties")

    @property
    def years(self) -> pd.DataFrame:
        """A row per option and year: the traffic lost, the capacity built and the costs."""
        return self.table("years")

    @property
    def _told(self) -> pd.DataFrame:
        return self.table("rankings")


class Sensitivity(Comparison):
    """What `sensitivity` returns. It is a comparison in which each replication is a world of its own."""

    @property
    def best_share(self) -> dict[str, float]:
        """By label, the share of the worlds in which a variant is best."""
        return dict(self.summary["best_share"])

    @property
    def safest(self) -> dict[str, Any] | None:
        """The settings with the least regret, as `set` takes them. None if the variants are not choices."""
        return self.summary["safest"] and dict(self.summary["safest"])

    @property
    def drivers(self) -> dict[str, float]:
        """The total Sobol index of `seed`, and of each assumption that was measured alone."""
        return dict(self.summary["drivers"])

    @property
    def worlds(self) -> pd.DataFrame:
        """A row per world: what it assumes, and which variant is best in it."""
        return self.table("worlds")

    def by_world(self, figure: str | None = None) -> pd.DataFrame:
        """A figure, by default the first, with a column per variant and a row per world that has them all."""
        values = contrasts.matrix(self._compared, self.labels, self._known(figure or self.summary["figure"]))
        return pd.DataFrame(values.T, columns=self.labels).rename_axis("world").dropna()


class Incentives(Comparison):
    """What `incentives` returns. As a comparison, it is that of the variants with everyone truthful."""

    @property
    def gains(self) -> dict[str, float | None]:
        """By provider, what its best reply to truthful rivals adds to its gain, as a share."""
        return dict(self.summary["gains"])

    @property
    def replies(self) -> pd.DataFrame:
        """A row per variant, case and provider: its strategy, and what that adds to its gain."""
        return self.table("replies")

    @property
    def effects(self) -> pd.DataFrame:
        """A row per variant, figure and case: the mean, and its difference from the truthful case."""
        return self.table("effects")

    @property
    def _told(self) -> pd.DataFrame:
        return self.table("rankings").query("case == 'truthful'")

    def settings(self, case: str = "equilibrium", variant: str | None = None) -> dict[str, Any]:
        """The strategies of a case, as `set` takes them: `equilibrium`, `cartel`, or a provider alone."""
        found, variant = self.summary["found"], variant or self.summary["gains_variant"]
        if variant not in found:
            raise InputError(f"there is no variant {variant!r}. {suggestion(variant, found)}")
        cases = found[variant]["settings"]
        for name in (name for name in (case, f"{case} alone") if name in cases):
            return dict(cases[name])
        raise InputError(f"there is no case {case!r}. {suggestion(case, cases)}")


class Tuning(Study):
    """What `tune` returns. `estimates` and `differences` come from the fresh seeds."""

    @property
    def best(self) -> dict[str, Any] | None:
        """Dotted keys and their values, as `set` takes them. None if no candidate kept the limits."""
        return self.summary["best"] and dict(self.summary["best"])

    @property
    def candidates(self) -> pd.DataFrame:
        """A row per setting that was tried: where it stands, its place on the curve, and its losses."""
        return self.table("candidates")


def load_study(folder: str | PathLike[str]) -> Study:
    path = Path(folder)
    if study_manifest(path)["status"] != "finished":
        raise InputError(
            f"{path} has not finished. If it is not running, carry on with: {resume_command(path)}"
        )
    try:
        summary = json.loads((path / "study.json").read_bytes())
        written_as, kind = int(summary["format"]), summary["kind"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path / 'study.json'} cannot be read: {error}") from None
    if written_as > FORMAT or kind not in KINDS:
        raise InputError(f"{path}: this study is from a later release. Upgrade spectrum-market")
    study: Study = KINDS[kind].load("result")(path, summary, path.absolute())
    return study
