"""The commands for many runs: compare, appraise, tune, sensitivity, incentives, starvation and reputation."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import market
from market.cli import terminal
from market.cli.terminal import JsonOption, OutOption, SetOption

if TYPE_CHECKING:
    from market.study.analyses.reputation import Reputation
    from market.study.analyses.starvation import Starvation
    from market.study.results import Study

commands = typer.Typer()


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


StudyArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario or a study: a TOML file, or a bundled name.")
]
SourceArgument = Annotated[
    str, typer.Argument(metavar="SOURCE", help="The folder of a run or a comparison, or a scenario to study.")
]
Replications = Annotated[int | None, _option("--replications", "N", "Seeds for each variant. Default: 10.")]
Workers = Annotated[int | None, _option("--workers", "N", "Local processes. By default, one for each core.")]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this dask.distributed cluster.")]
Confidence = Annotated[str | None, _option("--confidence", "LEVEL", "Of the intervals. Default: 95%.")]
Warmup = Annotated[str | None, _option("--warmup", "DAYS", "Days to cut, such as 7d or 0. Default: auto.")]
Goal = Annotated[str | None, _option("--goal", "highest|lowest", "Which end of the figure is best.")]
Mark = Annotated[float | None, _option("--mark", "SCORE", "A score under this is marked. Default: 0.9.")]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="Do not write the report, figures and CSV tables.")
]
Vary = Annotated[list[str] | None, _option("--vary", "KEY=A,B", "Values to compare. Repeat it for a grid.")]
Figures = Annotated[
    list[str] | None, _option("--figure", "NAME", "What to compare. Repeatable; the first gives the answer.")
]
Pairs = Annotated[
    str | None, _option("--pairs", "all|first|one-key", "Which variants to hold against each other.")
]
Precision = Annotated[
    str | None, _option("--precision", "SHARE", "Add replications until margins are this narrow, as in 1%.")
]
MaxReplications = Annotated[
    int | None, _option("--max-replications", "N", "Where to give up on --precision. Default: 200.")
]
Analyses = Annotated[
    list[str] | None,
    _option("--analysis", "starvation|reputation|gains", "Add it to the answer and the report. Repeatable."),
]


@commands.command()
def compare(
    scenario: StudyArgument,
    vary: Vary = None,
    assignments: SetOption = None,
    replications: Replications = None,
    precision: Precision = None,
    max_replications: MaxReplications = None,
    figures: Figures = None,
    goal: Goal = None,
    pairs: Pairs = None,
    confidence: Confidence = None,
    warmup: Warmup = None,
    analyses: Analyses = None,
    mark: Mark = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Compare variants of a scenario on the same seeds, with confidence intervals."""
    study = _with_progress(
        market.compare, scenario, vary=_variations(vary), set=terminal.changes(assignments),
        replications=replications, precision=precision, max_replications=max_replications, figures=figures,
        goal=goal, pairs=pairs, confidence=confidence, warmup=warmup, analyses=analyses, mark=mark,
        workers=workers, scheduler=scheduler, out=out, report=not no_report,
    )  # fmt: skip
    print_study(study, as_json)


@commands.command()
def appraise(
    scenario: StudyArgument,
    years: Annotated[float | None, _option("--years", "N", "How long each run lasts. Default: 5.")] = None,
    options: Annotated[
        list[str] | None,
        _option("--option", "NAME", "Only leasing, long-leases, spectrum or roaming. Repeatable."),
    ] = None,
    vary: Annotated[
        list[str] | None, _option("--vary", "KEY=A,B", "Appraise under each of these. Repeat it for a grid.")
    ] = None,
    assignments: SetOption = None,
    replications: Replications = None,
    precision: Precision = None,
    max_replications: MaxReplications = None,
    figures: Annotated[
        list[str] | None, _option("--figure", "NAME", "What to compare beside the cost. Repeatable.")
    ] = None,
    goal: Goal = None,
    pairs: Pairs = None,
    confidence: Confidence = None,
    warmup: Annotated[str | None, _option("--warmup", "DAYS", "Only 0: none is cut.")] = None,
    analyses: Analyses = None,
    mark: Mark = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Find what leasing, more spectrum and roaming save over the years, and who loses."""
    study = _with_progress(
        market.appraise, scenario, vary=_variations(vary), set=terminal.changes(assignments),
        replications=replications, precision=precision, max_replications=max_replications, figures=figures,
        goal=goal, pairs=pairs, confidence=confidence, warmup=warmup, analyses=analyses, mark=mark,
        workers=workers, scheduler=scheduler, out=out, report=not no_report, years=years, options=options,
    )  # fmt: skip
    print_study(study, as_json)


@commands.command()
def tune(
    scenario: StudyArgument,
    assignments: SetOption = None,
    figure: Annotated[str | None, _option("--figure", "NAME", "What to optimise. Default: welfare.")] = None,
    goal: Goal = None,
    limits: Annotated[
        list[str] | None,
        _option("--limit", "LIMIT", "Such as 'handoffs_per_day<=500' or 'longest_wait<=12h'. Repeatable."),
    ] = None,
    triggers: Annotated[
        list[str] | None,
        _option("--trigger", "NAME", "Search only periodic, on-demand or hybrid. Repeatable."),
    ] = None,
    vary: Annotated[
        list[str] | None, _option("--vary", "KEY=A,B", "Your own terms, intervals, thresholds or gaps.")
    ] = None,
    replications: Annotated[
        int | None, _option("--replications", "N", "For each finalist, and again to confirm. Default: 16.")
    ] = None,
    confidence: Confidence = None,
    warmup: Warmup = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Find the best term and auction frequency, and confirm it on fresh seeds."""
    study = _with_progress(
        market.tune, scenario, set=terminal.changes(assignments), figure=figure, goal=goal, limits=limits,
        triggers=triggers, vary=_variations(vary), replications=replications, confidence=confidence,
        warmup=warmup, workers=workers, scheduler=scheduler, out=out, report=not no_report,
    )  # fmt: skip
    print_study(study, as_json)


@commands.command()
def sensitivity(
    scenario: StudyArgument,
    vary: Annotated[
        list[str] | None, _option("--vary", "KEY=A,B", "The choices. Repeatable. Default: auction intervals.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        _option(
            "--assume",
            "KEY=LOW..HIGH",
            "Draw only these. Repeatable. A bare KEY takes its plausible range; `rest` adds the others.",
        ),
    ] = None,
    worlds: Annotated[int | None, _option("--worlds", "N", "How many to draw. Default: 120.")] = None,
    options: Annotated[
        list[str] | None,
        _option("--option", "NAME", "An option of `appraise` as a choice, or `all`. Repeatable."),
    ] = None,
    years: Annotated[float | None, _option("--years", "N", "The horizon. With options, 5.")] = None,
    assignments: SetOption = None,
    replications: Annotated[
        int | None, _option("--replications", "N", "Seeds in each world. Default: 1.")
    ] = None,
    precision: Annotated[
        str | None,
        _option("--precision", "SHARE", "Draw enough worlds to know each share so well, as in 10%."),
    ] = None,
    max_replications: Annotated[
        int | None, _option("--max-replications", "N", "The most worlds for --precision. Default: 200.")
    ] = None,
    figures: Figures = None,
    goal: Goal = None,
    pairs: Pairs = None,
    confidence: Confidence = None,
    warmup: Warmup = None,
    analyses: Analyses = None,
    mark: Mark = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Find which choice is safe when the assumptions are in doubt, and which of them decide it."""
    from market.study.study_files import split_assumptions

    study = _with_progress(
        market.sensitivity, scenario, vary=_variations(vary), assume=split_assumptions(assume or ()),
        worlds=worlds, set=terminal.changes(assignments), replications=replications, precision=precision,
        max_replications=max_replications, figures=figures, goal=goal, pairs=pairs, confidence=confidence,
        warmup=warmup, analyses=analyses, mark=mark, workers=workers, scheduler=scheduler, out=out,
        report=not no_report, options=options, years=years,
    )  # fmt: skip
    print_study(study, as_json)


@commands.command()
def incentives(
    scenario: StudyArgument,
    vary: Annotated[
        list[str] | None, _option("--vary", "KEY=A,B", "Search under each of these. Repeat it for a grid.")
    ] = None,
    cartel: Annotated[
        list[str] | None, _option("--cartel", "PROVIDER", "A member of the cartel. Repeatable. Default: all.")
    ] = None,
    assignments: SetOption = None,
    replications: Annotated[
        int | None, _option("--replications", "N", "Fresh seeds for each case that is found. Default: 10.")
    ] = None,
    precision: Annotated[
        str | None,
        _option("--precision", "SHARE", "Add fresh seeds until each gain is known so well, as in 1%."),
    ] = None,
    max_replications: Annotated[
        int | None, _option("--max-replications", "N", "Where to give up on --precision. Default: 200.")
    ] = None,
    figures: Figures = None,
    goal: Goal = None,
    pairs: Pairs = None,
    confidence: Confidence = None,
    warmup: Warmup = None,
    analyses: Analyses = None,
    mark: Mark = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Search for what providers can gain by not telling the truth, and measure what that does."""
    study = _with_progress(
        market.incentives, scenario, vary=_variations(vary), cartel=cartel, set=terminal.changes(assignments),
        replications=replications, precision=precision, max_replications=max_replications, figures=figures,
        goal=goal, pairs=pairs, confidence=confidence, warmup=warmup, analyses=analyses, mark=mark,
        workers=workers, scheduler=scheduler, out=out, report=not no_report,
    )  # fmt: skip
    print_study(study, as_json)


@commands.command()
def starvation(
    source: SourceArgument,
    assignments: SetOption = None,
    replications: Replications = None,
    warmup: Warmup = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Analyse waits: how long, whose and why, and what the random merge and regrouping buy."""
    found = _with_progress(
        market.starvation, source, set=terminal.changes(assignments), replications=replications,
        warmup=warmup, workers=workers, scheduler=scheduler, out=out,
    )  # fmt: skip
    _print_analysis(found, as_json)


@commands.command()
def reputation(
    source: SourceArgument,
    mark: Mark = None,
    assignments: SetOption = None,
    replications: Replications = None,
    warmup: Warmup = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Analyse reputation: whether it makes care pay, whom it catches or wrongs, and the harm it avoids."""
    found = _with_progress(
        market.reputation, source, mark=mark, set=terminal.changes(assignments), replications=replications,
        warmup=warmup, workers=workers, scheduler=scheduler, out=out,
    )  # fmt: skip
    _print_analysis(found, as_json)


def _variations(assignments: list[str] | None) -> dict[str, list[str]]:
    from market.study.study_files import split_variations

    return split_variations(assignments or ())


def _with_progress(work: Any, source: str, **arguments: Any) -> Any:
    terminal.show_notes()
    with terminal.progress_bar("runs") as progress:
        return work(source, progress=progress, **arguments)


def print_study(study: "Study", as_json: bool) -> None:
    """It exits with 1 if any run failed, so that a script cannot miss that."""
    if as_json:
        terminal.print_json({"path": str(study.path), **study.summary})
    else:
        from market.cli.findings import print_findings

        print_findings(study)
    if study.summary["failures"]:
        raise typer.Exit(1)


def _print_analysis(found: "Starvation | Reputation", as_json: bool) -> None:
    from market.cli.findings import analysis_json, print_analysis

    if as_json:
        terminal.print_json(analysis_json(found))
    else:
        print_analysis(found)
    if found.failed_runs:
        raise typer.Exit(1)
