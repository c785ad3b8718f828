"""The functions behind `market compare`, `appraise`, `tune`, `sensitivity` and `incentives`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any, Literal, cast

import pandas as pd

from market.results.folders import refuse_if_used
from market.results.stopping import Progress
from market.scenario.loading import ScenarioLike, read_toml
from market.study.folder import create_study, read_plan, study_manifest
from market.study.plan import plan_study
from market.study.request import Pairs, StudyRequest, Trigger
from market.study.results import Appraisal, Comparison, Incentives, Sensitivity, Study, Tuning
from market.study.running import complete, engage
from market.study.study_files import bundled_studies, gather_request

Options = str | Sequence[str] | Mapping[str, Mapping[str, Any]]


def compare(
    scenario: ScenarioLike = "downtown",
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    set: Mapping[str, Any] | None = None,
    replications: int | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    figures: Sequence[str] | None = None,
    goal: Literal["highest", "lowest"] | None = None,
    pairs: Pairs | None = None,
    confidence: float | str | None = None,
    warmup: str | None = None,
    analyses: Sequence[str] | None = None,
    mark: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Run every combination of the values in `vary` on the same seeds, into `out` or a new folder in logs/.

    `scenario` is what `run` takes, a study file or a bundled study. The arguments from `vary` to `mark` are
    the keys of a study file, and take the place of its own. A failed run is listed in `failures`.

    >>> study = market.compare("metro", vary={"auction.interval": ["15min", "1h"]}, replications=5)
    >>> study.answer, study.differences
    """
    request = gather_request(
        "compare", scenario, vary=vary, set=set, replications=replications, precision=precision,
        max_replications=max_replications, figures=figures, goal=goal, pairs=pairs, confidence=confidence,
        warmup=warmup, analyses=analyses, mark=mark,
    )  # fmt: skip
    return cast(Comparison, carry_out(request, workers, scheduler, out, report, progress))


def appraise(
    scenario: ScenarioLike = "metro",
    *,
    years: float | None = None,
    options: Options | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    set: Mapping[str, Any] | None = None,
    replications: int | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    figures: Sequence[str] | None = None,
    goal: Literal["highest", "lowest"] | None = None,
    pairs: Pairs | None = None,
    confidence: float | str | None = None,
    warmup: str | None = None,
    analyses: Sequence[str] | None = None,
    mark: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Appraisal:
    """Find what leasing and its alternatives save against doing nothing, over `years`, by default five.

    `options` names some of nothing, leasing, long-leases, spectrum and roaming, or gives each of your own its
    dotted keys. With `vary`, they are appraised under each combination. The rest is as in `compare`.

    >>> study = market.appraise("metro")
    >>> study.savings, study.parties, study.years
    """
    request = gather_request(
        "appraise", scenario, vary=vary, set=set, replications=replications, precision=precision,
        max_replications=max_replications, figures=figures, goal=goal, pairs=pairs, confidence=confidence,
        warmup=warmup, analyses=analyses, mark=mark, years=years, options=options,
    )  # fmt: skip
    return cast(Appraisal, carry_out(request, workers, scheduler, out, report, progress))


def tune(
    scenario: ScenarioLike = "downtown",
    *,
    set: Mapping[str, Any] | None = None,
    figure: str | None = None,
    goal: Literal["highest", "lowest"] | None = None,
    limits: Sequence[str] | None = None,
    triggers: Sequence[Trigger] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    replications: int | None = None,
    confidence: float | str | None = None,
    warmup: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Tuning:
    """Find the trigger, interval, threshold and gaps that give the best `figure`, by default welfare.

    In format 3, or with a term, it searches the term too.
    `limits` are such as "handoffs_per_day<=500". `vary` gives values to try in place of the usual ones.

    >>> market.tune("metro", triggers=["periodic"], vary={"auction.interval": ["15min", "1h", "4h"]}).best
    """
    request = gather_request(
        "tune", scenario, set=set, figures=figure, goal=goal, limits=limits, triggers=triggers, vary=vary,
        replications=replications, confidence=confidence, warmup=warmup,
    )  # fmt: skip
    return cast(Tuning, carry_out(request, workers, scheduler, out, report, progress))


def sensitivity(
    scenario: ScenarioLike = "city",
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    assume: Mapping[str, str | Sequence[Any]] | None = None,
    worlds: int | None = None,
    set: Mapping[str, Any] | None = None,
    replications: int | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    figures: Sequence[str] | None = None,
    goal: Literal["highest", "lowest"] | None = None,
    pairs: Pairs | None = None,
    confidence: float | str | None = None,
    warmup: str | None = None,
    analyses: Sequence[str] | None = None,
    mark: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
    options: Options | None = None,
    years: float | None = None,
) -> Sensitivity:
    """Run the variants in many plausible worlds, and say which is safest and which assumptions decide that.

    Without `vary`, it asks how often to hold rounds. `assume` gives each key a range, as "0.1..10" or
    (0.1, 10). Without it, every uncertain fact that you have not set is drawn from its plausible range.
    `replications` is the number of seeds in each world, by default 1. With `options`, as in `appraise` or
    "all", the choices are those, over `years`. The rest is as in `compare`.

    >>> study = market.sensitivity(
    ...     "metro", vary={"auction.interval": ["15min", "1h"]}, assume={"auction.fixed_cost": (0.1, 10)}
    ... )
    >>> study.safest, study.drivers
    """
    request = gather_request(
        "sensitivity", scenario, vary=vary, assume=assume, worlds=worlds, set=set, replications=replications,
        precision=precision, max_replications=max_replications, figures=figures, goal=goal, pairs=pairs,
        confidence=confidence, warmup=warmup, analyses=analyses, mark=mark, options=options, years=years,
    )  # fmt: skip
    return cast(Sensitivity, carry_out(request, workers, scheduler, out, report, progress))


def incentives(
    scenario: ScenarioLike = "city",
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    cartel: Sequence[str] | None = None,
    set: Mapping[str, Any] | None = None,
    replications: int | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    figures: Sequence[str] | None = None,
    goal: Literal["highest", "lowest"] | None = None,
    pairs: Pairs | None = None,
    confidence: float | str | None = None,
    warmup: str | None = None,
    analyses: Sequence[str] | None = None,
    mark: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Incentives:
    """Search for what providers can gain by shading, marking up and withholding, and what that does.

    It finds each one's best reply to truthful rivals, an equilibrium, and the best for a `cartel`, by default
    of all. `replications` is the number of fresh seeds that these are measured on, and `precision` is asked
    of each provider's gain. Each variant is searched on its own. The rest is as in `compare`.

    >>> market.incentives("metro").gains
    """
    request = gather_request(
        "incentives", scenario, vary=vary, cartel=cartel, set=set, replications=replications,
        precision=precision, max_replications=max_replications, figures=figures, goal=goal, pairs=pairs,
        confidence=confidence, warmup=warmup, analyses=analyses, mark=mark,
    )  # fmt: skip
    return cast(Incentives, carry_out(request, workers, scheduler, out, report, progress))


def carry_out(
    request: StudyRequest,
    workers: int | None,
    scheduler: str | None,
    out: str | PathLike[str] | None,
    report: bool,
    progress: Progress | None,
    question: str | None = None,
) -> Study:
    refuse_if_used(out)
    plan = plan_study(request, question=question)
    with closing(engage(workers, scheduler, plan)) as engaged:
        return _reported(complete(create_study(plan, out), engaged, progress), report)


def studies() -> pd.DataFrame:
    """The bundled studies: name, the command that runs each, and description.

    >>> market.studies()
    """
    files = {name: read_toml(path) for name, path in bundled_studies().items()}
    rows = [(name, file.get("kind", "compare"), file.get("description", "")) for name, file in files.items()]
    return pd.DataFrame(rows, columns=["name", "kind", "description"])


def resume_study(
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
    on_stage: Callable[[str], object] | None = None,
) -> Study:
    """Make the runs that the folder lacks. A true `stop()`, like Ctrl-C, raises Interrupted."""
    plan = read_plan(folder, study_manifest(folder))
    with closing(engage(workers, scheduler, plan)) as engaged:
        return _reported(complete(folder, engaged, progress, stop, on_stage), report)


def _reported(study: Study, report: bool) -> Study:
    if report:
        from market.reports.studies.study_report import write_study_report

        write_study_report(study)
    return study
