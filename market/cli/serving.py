"""The daemon, and thin clients of it: serve, submit, jobs and follow."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import market
from market.cli import terminal
from market.cli.terminal import JsonOption, ScenarioArgument, SetOption

commands = typer.Typer()

UrlOption = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The daemon. By default MARKET_URL, or http://127.0.0.1:8765."),
]


def _flag(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@commands.command()
def serve(
    context: typer.Context,
    port: Annotated[int, _flag("N", "0 takes any free port.")] = 8765,
    state: Annotated[Path, _flag("DIR", "Holds the queue, the results and the log.")] = Path("logs/daemon"),
    host: Annotated[str, _flag("ADDRESS", "Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", envvar="MARKET_TOKEN", help="Requests must bear it. Prefer the variable."
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None, _flag("NAME", "A further name by which clients reach the daemon. Repeatable.")
    ] = None,
    data: Annotated[Path | None, _flag("DIR", "Requests may read the files in it.")] = None,
    workers: Annotated[
        int | None, _flag("N", "Jobs at a time. By default the cores, and at least 4.")
    ] = None,
    retain: Annotated[str, _flag("SIZE", "An endless run drops its oldest rows past this.")] = "1GB",
    retries: Annotated[int, _flag("N", "Tries after a worker's death that may get no further.")] = 3,
    checkpoint_seconds: Annotated[float, _flag("S", "The work between a run's checkpoints.")] = 2.0,
    grace_seconds: Annotated[float, _flag("S", "How long a worker has to stop, before it is killed.")] = 10.0,
    max_queue: Annotated[int, _flag("N", "Unfinished jobs.")] = 1_000,
    max_upload: Annotated[str, _flag("SIZE", "One upload.")] = "200MB",
    max_uploads: Annotated[str, _flag("SIZE", "All uploads together.")] = "2GB",
    max_sites: Annotated[int, _flag("N", "Sites in a run.")] = 20_000,
    max_work: Annotated[float, _flag("N", "Runs × sites × steps in a job.")] = 1e10,
    max_study_runs: Annotated[int, _flag("N", "Runs in a study.")] = 10_000,
    max_streams: Annotated[int, _flag("N", "Open event streams.")] = 200,
    max_log: Annotated[
        str, _flag("SIZE", "The log starts a new file past this, and keeps five old.")
    ] = "10MB",
) -> None:
    """Run the daemon: a queue of runs and studies, with a dashboard."""

    def ready(address: str) -> None:
        print(f"Dashboard: {address}", flush=True)
        print(
            f"The state is in {state}. Ctrl-C stops; unfinished work goes on at the next start.",
            file=sys.stderr,
        )

    market.serve(ready=ready, **context.params)


@commands.command()
def submit(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    seed: Annotated[int | None, _flag("N", "In place of the scenario's seed.")] = None,
    pace: Annotated[float | None, _flag("N", "Simulated seconds per second. By default, flat out.")] = None,
    url: UrlOption = None,
    as_json: JsonOption = False,
) -> None:
    """Queue a run at a daemon, with its input files, and print its id."""
    from market.inputs.account import bearing_on_results

    job = market.submit(scenario, set=terminal.changes(assignments), seed=seed, pace=pace, url=url)
    for note in bearing_on_results(job["notes"]):
        print(f"note: {terminal.printable(note)}", file=sys.stderr)
    if as_json:
        terminal.print_json(job)
    else:
        print(job["id"])


@commands.command()
def jobs(url: UrlOption = None, as_json: JsonOption = False) -> None:
    """List a daemon's runs and studies."""
    listed = market.jobs(url=url).to_dict("records")
    if as_json:
        terminal.print_json(listed)
        return
    rows = [(job["id"], job["kind"], job["status"], _reached(job), job["name"]) for job in listed]
    terminal.print_rows([("id", "kind", "status", "reached", "name"), *rows])


@commands.command()
def follow(
    id: Annotated[str, typer.Argument(metavar="ID", help="A run or study, as market jobs lists it.")],
    url: UrlOption = None,
    as_json: JsonOption = False,
) -> None:
    """Wait for a daemon's run or study to end. Exits with 1 unless it finished."""
    with terminal.progress_bar("%") as progress:
        job = market.follow(id, watch=lambda job: progress(100 * job["progress"], 100), url=url)
    if as_json:
        terminal.print_json(job)
    else:
        print(terminal.printable(f"{job['name']}: {job['status']}, {_reached(job)}"))
        if job["summary"] and job["kind"] == "run":
            keys = (
                "rounds",
                "welfare",
                "revenue",
                "seller_payments",
                "handoffs",
                "anomalies",
                "longest_wait",
            )
            terminal.print_rows([(key, f"{job['summary'][key]:,.0f}") for key in keys], indent="  ")
        elif job["summary"]:
            print(terminal.printable(str(job["summary"].get("answer", ""))))
    if job["status"] != "finished":
        raise market.MarketError(terminal.printable(job["error"] or f"{id} was cancelled"))


def _reached(job: dict[Any, Any]) -> str:
    days = f"{job['time'] / 86_400:,.1f} days"
    if job["kind"] == "study":
        return f"{job['progress']:.0%}"
    return f"{days} ({job['progress']:.0%})" if job["progress"] else days
