"""What lets a result show itself in a notebook, with its report's own charts."""

from os import PathLike
from typing import Any, Protocol


class Plot(Protocol):
    """A figure of a report. A notebook shows it."""

    @property
    def title(self) -> str: ...

    @property
    def caption(self) -> str: ...

    def save(self, *paths: str | PathLike[str], width: float = 3.5) -> None:
        """Write .svg, .pdf or .png files, `width` inches wide."""

    def spec(self, width: float = 7.5) -> dict[str, Any]:
        """The chart in Vega-Lite, with its data."""


class Shown:
    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._report().figures)

    def plot(self, name: str | None = None) -> Plot:
        """One of its report's figures, by its name or a part that only one has. By default, the first."""
        figure: Plot = self._report().figure(name)
        return figure

    def _repr_html_(self) -> str:
        return str(self._report().summary_html())

    def _report(self) -> Any:
        """Each kind of result imports its report in here, so that only one who looks waits for it."""
        raise NotImplementedError
