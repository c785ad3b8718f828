"""What commands share: options, the progress bar and plain tables."""

import json
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

logger = logging.getLogger("market")

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled name such as metro.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A run or study folder.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in auction.interval=1h. Repeatable."
    ),
]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="A new folder. By default, one in logs/.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def changes(assignments: list[str] | None) -> dict[str, str]:
    from market.scenario.overrides import split_assignments

    return split_assignments(assignments or ())


class _Notes(logging.Handler):
    """Looks up standard error each time, because the progress bar stands in for it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        from market.inputs.account import is_warning

        message = record.getMessage()
        print(printable(message if is_warning(message) else f"note: {message}"), file=sys.stderr)


class _Compiling:
    """Says once that kernels are being compiled, and counts them below the progress bar."""

    def __init__(self) -> None:
        self.bar: Progress | None = None
        self._count = 0
        self._rows: list[TaskID] = []

    def __call__(self, module: str | None) -> None:
        from market.kernels import kernels_are_cached

        if module is None:
            if self.bar and self._rows:
                self.bar.remove_task(self._rows.pop())
            return
        self._count += 1
        if self._count == 1:
            once = "This happens once, and takes up to a minute."
            always = "No folder can keep them, so every start does. Set NUMBA_CACHE_DIR to one that can."
            logger.warning("Compiling the kernels. %s", once if kernels_are_cached() else always)
            if module.startswith("market.simulation.") and kernels_are_cached():
                from market.cli import rehearsal

                rehearsal.start()
        if self.bar:
            name = module.removeprefix("market.")
            self._rows.append(self.bar.add_task(f"compiling kernel {self._count}, in {name}", total=None))


_compiling = _Compiling()


def show_notes() -> None:
    """Print the library's warnings, and tell when kernels have to be compiled."""
    from market.kernels import watch_compiling

    if not any(isinstance(handler, _Notes) for handler in logger.handlers):
        logger.addHandler(_Notes())
        watch_compiling(_compiling)


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[float, float | None], None]]:
    """A callback that draws on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    columns = (BarColumn(), "{task.description}", TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def show(done: float, total: float | None) -> None:
            whole = "" if total is None else f"/{total:,.0f}"
            bar.update(task, completed=done, total=total, description=f"{int(done):,}{whole} {unit}")

        _compiling.bar = bar
        try:
            yield show
        finally:
            _compiling.bar = None


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=str))


def printable(text: str) -> str:
    """Names from users' files must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_rows(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
