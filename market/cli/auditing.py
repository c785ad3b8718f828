"""The commands that test plug-ins and mechanisms: audit, conform and paper."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import market
from market.cli import terminal
from market.cli.terminal import JsonOption, OutOption
from market.errors import InputError
from market.shell import command_line

if TYPE_CHECKING:
    from market.auditing.audit import Audit
    from market.evaluation.results import Evaluation

commands = typer.Typer()

Seed = Annotated[int, typer.Option(metavar="N", help="Of the random rounds.")]
Many = list[str] | None


def _option(flag: str, metavar: str, help: str, *others: str) -> Any:
    return typer.Option(flag, *others, metavar=metavar, help=help, show_default=False)


@commands.command()
def audit(
    mechanism: Annotated[
        str, typer.Option(metavar="NAME", help="A built-in mechanism, a plug-in or module:name.")
    ] = "da2",
    assignments: Annotated[
        Many, _option("--set", "KEY=VALUE", "An option of the mechanism. Repeatable.")
    ] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="How many random rounds to search.")] = 600,
    largest: Annotated[
        int | None, _option("--largest", "N", "The most buyers and sellers in a round, for a slow mechanism.")
    ] = None,
    seed: Seed = 0,
    as_json: JsonOption = False,
) -> None:
    """Search for broken promises. If one is found, print its round for `market clear` and exit with 1."""
    from market.scenario.overrides import parse_value

    terminal.show_notes()
    options = {key: parse_value(text) for key, text in terminal.changes(assignments).items()}
    # What a user's mechanism prints must not get into the round.
    with terminal.progress_bar("rounds") as progress, redirect_stdout(sys.stderr):
        result = market.audit(
            mechanism, options=options, rounds=rounds, seed=seed, largest=largest, progress=progress
        )
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        _print_audit(result, [word for text in assignments or () for word in ("--set", text)])
    raise typer.Exit(0 if result.passed else 1)


def _print_audit(result: "Audit", flags: list[str]) -> None:
    if (finding := result.finding) is None:
        print(terminal.printable(str(result)))
        return
    flags = ["--mechanism", result.mechanism, *flags, *(["--merge", finding.merge] if finding.merge else [])]
    printed = (
        "The round is"
        if finding.lying_round is None
        else "The truthful round, then the one with the lie, are"
    )
    advice = f"{printed} on standard output. To replay: {command_line('market', 'clear', 'FILE', *flags)}"
    print(terminal.printable(f"{result}\n{advice}"), file=sys.stderr)
    for round in filter(None, (finding.round, finding.lying_round)):
        print(json.dumps(round))


@commands.command()
def conform(
    strategy: Annotated[str | None, _option("--strategy", "NAME", "A strategy, as module:name.")] = None,
    rule: Annotated[str | None, _option("--rule", "NAME", "A reputation rule.")] = None,
    mechanism: Annotated[str | None, _option("--mechanism", "NAME", "A mechanism.")] = None,
    assignments: Annotated[Many, _option("--set", "KEY=VALUE", "One of its options. Repeatable.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Check that a plug-in runs, keeps no hidden state, and repeats and resumes. If not, exit with 1."""
    from market.scenario.overrides import parse_value

    terminal.show_notes()
    options = {key: parse_value(text) for key, text in terminal.changes(assignments).items()}
    with redirect_stdout(sys.stderr):
        result = market.conform(strategy=strategy, rule=rule, mechanism=mechanism, options=options)
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        print(terminal.printable(str(result)))
    raise typer.Exit(0 if result.passed else 1)


@commands.command()
def paper(
    files: Annotated[
        Many, _option("--sites", "FILE", "A city's site list or conflict graph. Repeatable.")
    ] = None,
    centres: Annotated[
        Many,
        _option("--centre", "LAT,LON", "The middle of its box, or densest. One for each file.", "--center"),
    ] = None,
    groups: Annotated[
        Many, _option("--group", "auto|position", "As in market sites. Once, or for each file.")
    ] = None,
    names: Annotated[Many, _option("--name", "NAME", "The city's name. One for each file.")] = None,
    assignments: Annotated[
        Many, _option("--set", "KEY=VALUE", "A [sites] setting for every file, as in sites.size=4km.")
    ] = None,
    mechanisms: Annotated[Many, _option("--mechanism", "NAME", "Run this mechanism too. Repeatable.")] = None,
    experiments: Annotated[
        Many,
        _option("--experiment", "NAME", "Only cities, sellers, range, asks, regions or prior. Repeatable."),
    ] = None,
    partition: Annotated[
        str,
        typer.Option(metavar="RULE", help="DA²'s: auto, balanced, eigengap, tuned or a number of subgraphs."),
    ] = "auto",
    draws: Annotated[int, typer.Option(metavar="N", help="Random rounds for each setting.")] = 1000,
    seed: Seed = 0,
    out: OutOption = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Repeat the DA² paper's evaluation, on synthetic downtowns or on your own."""
    terminal.show_notes()
    cities = _cities(
        files or [], {"centre": centres, "group": groups, "name": names}, terminal.changes(assignments)
    )
    with terminal.progress_bar("draws") as progress, redirect_stdout(sys.stderr):
        result = market.paper(
            cities, mechanisms=mechanisms or (), experiments=experiments or (), draws=draws, seed=seed,
            partition=int(partition) if partition.isdecimal() else partition,
            out=out, report=not no_report, progress=progress,
        )  # fmt: skip
    print_evaluation(result, as_json)


def _cities(files: list[str], flags: dict[str, Many], changes: dict[str, str]) -> dict[str, Any] | None:
    """The n-th of each flag belongs to the n-th file. A flag that is given once serves them all."""
    from market.scenario.overrides import parse_value

    given = {flag: values for flag, values in flags.items() if values}
    if not files and (given or changes):
        raise InputError(f"--{next(iter(given), 'set')} is about a file of sites. Name one with --sites.")
    for flag, values in given.items():
        if len(values) not in (1, len(files)):
            raise InputError(
                f"--{flag} is given {len(values)} times and --sites {len(files)}. Give one for each file."
            )
    shared = {key.removeprefix("sites."): parse_value(text) for key, text in changes.items()}
    cities: dict[str, Any] = {}
    for place, file in enumerate(files):
        own = {flag: values[place % len(values)] for flag, values in given.items()}
        name = own.pop("name", Path(file).stem)
        if name in cities:
            raise InputError(f"Two cities are called {name!r}. Give each file its own --name.")
        cities[name] = shared | own | {"file": file}
    return cities or None


def print_evaluation(result: "Evaluation", as_json: bool) -> None:
    from market.evaluation.wording import VERDICTS, readable_ratios, readable_shares

    if as_json:
        terminal.print_json(result.to_dict())
        return
    efficiency = readable_ratios(result.ratios[result.ratios["metric"] == "efficiency"]).drop(
        columns="Metric"
    )
    for title, table in (
        ("Efficiency in percent of the bound, with 95% intervals", readable_shares(result.means)),
        ("Ratios of efficiency", efficiency),
    ):
        if len(table):
            print(title)
            terminal.print_rows([list(table.columns), *table.to_numpy().tolist()], indent="  ")
    page = result.path / "report.html"
    where = f"Report: {page}" if page.exists() else f"Results: {result.path}"
    print(terminal.printable(f"{VERDICTS}\n\n{result}\n{where}"))
