"""The command `clear`."""

import json
import sys
from typing import Annotated

import typer

from market.cli import terminal

commands = typer.Typer()


@commands.command()
def clear(
    file: Annotated[str, typer.Argument(metavar="FILE", help="JSON or JSON Lines; - is standard input.")],
    mechanism: Annotated[
        str, typer.Option(metavar="NAME", help="da2, tdsa, trust, district, clock, a plug-in or module:name.")
    ] = "da2",
    merge: Annotated[str, typer.Option(metavar="degree|random", help="Whom to drop on the cut.")] = "degree",
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="An option of the mechanism, as in partition=balanced."
        ),
    ] = None,
) -> None:
    """Clear auction rounds, and print one outcome per line."""
    from market.api.clearing import clear_all
    from market.scenario.overrides import parse_value

    terminal.show_notes()
    options = {key: parse_value(text) for key, text in terminal.changes(assignments).items()}
    source = sys.stdin.buffer.read() if file == "-" else file
    clearings = clear_all(source, mechanism, merge=merge, options=options)
    # Nothing is printed until every round has proved good.
    print(*[json.dumps(clearing.to_dict(), allow_nan=False) for clearing in clearings], sep="\n")
