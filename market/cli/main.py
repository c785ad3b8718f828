"""The `market` command. Commands import the library when called, so that --help answers at once."""

import errno
import io
import sys

import typer

from market.cli import auditing, clearing, files, running, serving, studying
from market.cli.collecting import collect_seldom
from market.errors import Interrupted, MarketError
from market.version import __version__

app = typer.Typer(
    help="Simulate a spectrum-leasing market. Start with: market run metro",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Importing rich would double the time that --help takes.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (running, files, clearing, studying, auditing, serving):
    app.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Print the version."),
) -> None:
    pass


def main() -> None:
    collect_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not crash a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="market")
    except MarketError as error:
        print(error if isinstance(error, Interrupted) else f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:  # A scratch copy, or what was being printed.
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        sys.exit(f"error: {error.filename or 'a file'} cannot be written: {error.strerror}")
