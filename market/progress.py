"""Progress in a notebook: one line under the running cell, which goes when the work ends.

It is plain HTML that is replaced in place, so it needs no widgets, and leaves nothing in a saved notebook.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

REDRAW_SECONDS = 0.2


def _notebook() -> Any:
    """IPython's shell, if this is a notebook's own thread."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return (
        shell if hasattr(shell, "kernel") and threading.current_thread() is threading.main_thread() else None
    )


class _Line:
    """Each cell has one, however many runs it makes."""

    def __init__(self) -> None:
        self.drawn_at = 0.0
        self._cell: int | None = None
        self._display: Any = None
        self._blank = True

    def draw(self, text: str, share: float | None) -> None:
        from IPython.display import display

        value = "" if share is None else f' value="{share:.3f}"'
        shown = {
            "text/html": f'<progress{value} aria-label="Progress"></progress> {text}',
            "text/plain": text,
        }
        if self._cell == (cell := _notebook().execution_count):
            self._display.update(shown, raw=True)
        else:
            self._cell, self._display = cell, display(shown, raw=True, display_id=True)
        self.drawn_at, self._blank = time.monotonic(), False

    def clear(self) -> None:
        if not self._blank:
            self._display.update({"text/html": "", "text/plain": ""}, raw=True)
            self._blank = True


_line = _Line()


def show_compiling(module: str | None) -> None:
    if not _notebook():
        return
    if module:
        _line.draw("Compiling the kernels. This happens once, and takes up to a minute.", None)
    else:
        _line.clear()


@contextmanager
def shown_progress(own: Callable[..., object] | None, unit: str) -> Iterator[Callable[..., Any]]:
    """The caller's own callback if there is one. Otherwise a bar in a notebook, and nothing elsewhere."""
    if own is not None or not _notebook():
        yield own or (lambda done, total: None)
        return
    began = time.monotonic()

    def show(done: float, total: float | None) -> None:
        now = time.monotonic()
        if done and now - _line.drawn_at < REDRAW_SECONDS:  # After 0 there may be a long silence.
            return
        text = f"{int(done):,}{f' of {total:,.0f}' if total else ''} {unit}, in {now - began:,.0f} s"
        _line.draw(text, done / total if total else None)

    try:
        yield show
    finally:
        _line.clear()
