"""The commands for one run: run, resume, report, export, scenarios, init and check."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import market
from market.cli import terminal
from market.cli.studying import Scheduler, Workers, print_study
from market.cli.terminal import FolderArgument, JsonOption, OutOption, ScenarioArgument, SetOption
from market.shell import command_line

if TYPE_CHECKING:
    from market.network.joining.choice import Join
    from market.results.run import Run

commands = typer.Typer()

NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]


@commands.command()
def run(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="In place of the scenario's seed.")] = None,
    out: OutOption = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate a scenario, and leave a run folder with a report."""
    terminal.show_notes()
    changes = terminal.changes(assignments)
    with terminal.progress_bar("days") as progress:
        result = market.run(
            scenario, set=changes, seed=seed, out=out, report=not no_report, progress=progress
        )
    _print_run(result, as_json)


@commands.command()
def resume(
    folder: FolderArgument,
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
    as_json: JsonOption = False,
) -> None:
    """Carry on an interrupted run or study."""
    from market.results.folders import read_manifest

    terminal.show_notes()
    kind = read_manifest(folder)["kind"]
    with terminal.progress_bar("days" if kind == "run" else "runs") as progress:
        result = market.resume(
            folder, workers=workers, scheduler=scheduler, report=not no_report, progress=progress
        )
    if kind == "study":
        print_study(result, as_json)
    elif kind == "run":
        _print_run(result, as_json)
    elif as_json:
        terminal.print_json({"path": str(folder)})
    else:
        print(result)


@commands.command()
def report(folder: FolderArgument) -> None:
    """Write a folder's report.html again."""
    print(market.report(folder))


@commands.command()
def export(
    folder: FolderArgument,
    out: OutOption = None,
    width: Annotated[float, typer.Option(metavar="INCHES", help="Of the figures; 3.5 is a column.")] = 3.5,
) -> None:
    """Write a folder's tables, figures, map layer and methods, for a paper."""
    terminal.show_notes()
    with terminal.progress_bar("figures") as progress:
        target = market.export(folder, out, width=width, progress=progress)
    print(target)


@commands.command()
def scenarios(as_json: JsonOption = False) -> None:
    """List the bundled scenarios and studies."""
    listed = market.scenarios()
    if as_json:
        terminal.print_json(listed.to_dict("records"))
    else:
        terminal.print_rows(listed.to_numpy().tolist())
        print("\nStudies:")
        studies = market.studies().to_numpy()
        terminal.print_rows([(f"market {kind} {name}", about) for name, kind, about in studies])


@commands.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .toml or .ipynb file.")],
    like: Annotated[
        str,
        typer.Option(metavar="NAME", help="The bundled scenario to copy. For the newest market, give metro."),
    ] = "downtown",
) -> None:
    """Write a commented scenario to start from, or the example notebook."""
    run_it = f"Edit it, then: {command_line('market', 'run', file)}"
    then = "Open it in Jupyter." if file.suffix == ".ipynb" else run_it
    print(f"Wrote {market.init(file, like=like)}. {then}")


@commands.command()
def check(scenario: ScenarioArgument, assignments: SetOption = None, as_json: JsonOption = False) -> None:
    """Validate a scenario and its input files, without running it."""
    from market.inputs.account import warnings_last

    checked = market.check(scenario, set=terminal.changes(assignments))
    providers = checked.providers.to_dict("records")
    if as_json:
        counts = {"sites": checked.sites, "conflicts": checked.conflicts, "providers": providers}
        said = {"join": checked.join and asdict(checked.join), "notes": checked.notes}
        terminal.print_json(counts | said | {"scenario": checked.scenario.tables()})
        return
    print(f"{scenario} is valid: {checked.sites:,} sites with {checked.conflicts:,} conflicts.")
    rows = [(p["provider"], p["sites"], "yes" if p["sells"] else "no", p["profile"]) for p in providers]
    terminal.print_rows([("provider", "sites", "sells", "profile"), *rows], indent="  ")
    for line in [*(_matched(checked.join) if checked.join else ()), *warnings_last(checked.notes)]:
        print(terminal.printable(line))


def _matched(join: "Join") -> list[str]:
    from market.inputs.account import listed

    lines = []
    for what, matched, others in (
        ("Sites with a series", join.sites, join.unmatched_sites),
        ("Series with a site", join.series, join.unmatched_series),
    ):
        first = f" Not matched: {listed(others, 5)}" if others else ""
        lines.append(f"{what}: {matched:,} of {matched + len(others):,}.{first}")
    return lines


def _print_run(result: "Run", as_json: bool) -> None:
    if as_json:
        terminal.print_json({"path": str(result.path), **result.summary})
        return
    from market.reports.runs.story import headlines, quiet, title, yardstick

    print(terminal.printable(title(result)))
    terminal.print_rows(headlines(result), indent="  ")
    for line in filter(None, [quiet(result), yardstick(result), *result.provenance]):
        print(terminal.printable(line))
    page = Path(result.path or "") / "report.html"
    print(f"Report: {page}" if page.exists() else f"Results: {result.path}")
