"""The commands that show how a user's file is read: sites and traffic."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import market
from market.cli import terminal
from market.cli.terminal import JsonOption
from market.errors import InputError

if TYPE_CHECKING:
    from market.api.sites import SiteReading
    from market.api.traffic import TrafficReading

commands = typer.Typer()

_SHOWN_PROVIDERS = 20
_OF_RADIO = ("model", "power", "height", "frequency", "width", "line_of_sight")
_STATISTICS = {
    "spread": "σ of log mean load across series",
    "residual_sigma": "σ of log residual",
    "autocorrelation": "its autocorrelation at 1 h",
    "correlation": "its correlation between series",
    "spells_per_day": "spells above twice the usual, per day",
    "spell_hours": "their mean length in hours",
    "peak": "99.8th percentile over the usual",
}


def _option(metavar: str, help: str, *names: str) -> Any:
    """The library checks the values, so that a flag and a scenario's key take and refuse the same."""
    return typer.Option(None, *names, metavar=metavar, help=help, show_default=False)


_MEMBER = _option("NAME", "The file in a zip archive, the sheet in a workbook, or the layer in a GeoPackage.")
_ENCODING = _option("NAME", "The text's encoding, such as cp1250.")
_DECIMAL = _option("point|comma", "The decimal mark, where 1,234 could be read either way.")
_READER = _option("N", "3 reads it as a scenario of format 3 does, such as metro. By default 2.")


@commands.command()
def sites(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A site list or a conflict graph.")],
    centre: str | None = _option(
        "LAT,LON", "The middle of the box to keep, or densest.", "--centre", "--center"
    ),
    size: str | None = _option("LENGTH", "The side of that box. By default 5km."),
    polygon: str | None = _option("FILE", "Keep the sites inside the polygons of a GeoJSON or WKT file."),
    conflict_range: str | None = _option("LENGTH", "Closer sites conflict. By default 500m.", "--range"),
    conflicts: str | None = _option("range|contour|coverage", "The rule for a conflict. By default range."),
    model: str | None = _option(
        "umi|uma|by-height", "The path loss under contour and coverage. By default umi."
    ),
    power: str | None = _option("POWER", "What a site radiates, such as 47dBm. By default 30dBm.", "--power"),
    height: str | None = _option("LENGTH", "An antenna's height. By default 10m, or 25m under uma."),
    frequency: str | None = _option("FREQUENCY", "The carrier. By default 3.6GHz.", "--frequency"),
    width: str | None = _option("FREQUENCY", "A channel's width. By default 10MHz."),
    line_of_sight: Annotated[
        bool, typer.Option("--line-of-sight", help="Every path is in the clear.")
    ] = False,
    interference: str | None = _option(
        "FILE", "Measured conflicts, to join by id and hold the rules against."
    ),
    group: str | None = _option("auto|position", "auto groups OpenCelliD's LTE cells into masts."),
    kind: str | None = _option("sites|graph", "What the file lists, where that is not plain."),
    crs: str | None = _option("CRS", "The system of projected positions, such as EPSG:2154, or metres."),
    latitude_column: str | None = _option("COLUMN", "The latitudes, or y."),
    longitude_column: str | None = _option("COLUMN", "The longitudes, or x."),
    position_column: str | None = _option("COLUMN", "Both in one: a pair, WKT or GeoJSON."),
    order: str | None = _option("lat-lon|lon-lat", "Which comes first in such a column."),
    operator_column: str | None = _option(
        "COLUMN", "The operators. This and the next six columns may be ignore."
    ),
    id_column: str | None = _option("COLUMN", "The sites' names."),
    range_column: str | None = _option("COLUMN", "Each site's own conflict range."),
    capacity_column: str | None = _option("COLUMN", "Each site's capacity."),
    region_column: str | None = _option("COLUMN", "Each site's region."),
    power_column: str | None = _option("COLUMN", "Each site's radiated power."),
    power_unit: str | None = _option("dBm|dBW|mW|W|kW", "Its unit, where the column does not give it."),
    height_column: str | None = _option("COLUMN", "Each antenna's height."),
    pair_columns: str | None = _option("A,B", "The two sites of each conflict, by name or by number from 1."),
    weight_column: str | None = _option("COLUMN", "How strongly each pair interferes."),
    threshold: float | None = _option(
        "X", "The weight at which a pair conflicts. For shares, by default 0.05."
    ),
    conflict_if: str | None = _option("at-least|at-most", "at-most is for weights such as a distance."),
    member: str | None = _MEMBER,
    encoding: str | None = _ENCODING,
    decimal: str | None = _DECIMAL,
    reader: int | None = _READER,
    map_file: str | None = _option("FILE", "Draw the sites and conflicts on this HTML page.", "--map"),
    csv_file: str | None = _option("FILE", "Save the sites that were kept as a clean list.", "--csv"),
    edges_file: str | None = _option(
        "FILE", "Save the conflicts, with the columns site and other.", "--edges"
    ),
    as_json: JsonOption = False,
) -> None:
    """Show how a site list or conflict graph is read."""
    radio = {key: context.params[key] for key in _OF_RADIO}
    reading = market.sites(
        file, radio=radio, **_settings(context, "map_file", "csv_file", "edges_file", *radio)
    )
    written = {"map": reading.write_map(map_file)} if map_file else {}
    written |= {"csv": reading.write_csv(csv_file)} if csv_file else {}
    written |= {"edges": reading.write_edges(edges_file)} if edges_file else {}
    if as_json:
        counts = {
            "sites": len(reading.sites),
            "conflicts": len(reading.conflicts),
            "outside": reading.outside,
        }
        found: dict[str, Any] = {"providers": reading.providers, "centre": reading.centre}
        found["degree"] = 2 * len(reading.conflicts) / len(reading.sites)
        if reading.rules is not None:
            found["rules"] = (
                reading.rules.astype(object).where(reading.rules.notna(), None).to_dict("records")
            )
        terminal.print_json(_account(reading) | counts | found | written)
    else:
        _print_sites(reading, written)


@commands.command()
def traffic(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A traffic trace, in long or wide form.")],
    value: str | None = _option("COLUMN", "The traffic, where several columns could be."),
    time: str | None = _option("COLUMN", "The time, or a date and a time of day as date,hour."),
    id: str | None = _option("COLUMN", "What names each series, as cell or station,cell; or ignore."),
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only such rows. Repeatable.")
    ] = None,
    shape: str | None = _option("long|wide", "One column of traffic, or one for each series or time."),
    date_order: str | None = _option("day-first|month-first|year-first", "How to read 01/02/2024."),
    year: int | None = _option("YEAR", "The year of the first date, where the dates have none."),
    timezone: str | None = _option("ZONE", "The sites' time zone, such as Europe/Dublin."),
    utc: Annotated[bool, typer.Option("--utc", help="Times without an offset are in UTC.")] = False,
    repeats: str | None = _option("sum|mean", "What to do with several readings of one series at one time."),
    scale: float | None = _option("FACTOR", "GB/h for each unit of the trace, to fit the mean load too."),
    member: str | None = _MEMBER,
    encoding: str | None = _ENCODING,
    decimal: str | None = _DECIMAL,
    reader: int | None = _READER,
    as_json: JsonOption = False,
) -> None:
    """Show how a trace is read, and the demand settings that fit it. What it prints is a scenario."""
    filters = [text.partition("=") for text in where or ()]
    if not all(column and equals for column, equals, _ in filters):
        raise InputError("--where takes COLUMN=VALUE, such as direction=down.")
    wanted = {column.strip(): text for column, _, text in filters}
    reading = market.traffic(file, where=wanted, **_settings(context, "where"))
    if as_json:
        terminal.print_json(_account(reading) | _traffic_figures(reading))
    else:
        _print_traffic(reading)


def _settings(context: typer.Context, *others: str) -> dict[str, Any]:
    """Each flag is named for its key in a scenario."""
    return {key: value for key, value in context.params.items() if key not in ("file", "as_json", *others)}


def _account(reading: "SiteReading | TrafficReading") -> dict[str, Any]:
    return {
        "rows": reading.rows,
        "skipped": int(reading.skipped["rows"].sum()),
        "skipped_rows": reading.skipped.to_dict("records"),
        "notes": reading.notes,
    }


def _print_sites(reading: "SiteReading", written: dict[str, Path]) -> None:
    from market.inputs.account import warnings_last
    from market.wording import counted, share

    found = f"{counted(len(reading.sites), 'site')} with {counted(len(reading.conflicts), 'conflict')}"
    print(terminal.printable(f"{reading.file}: {found}, {reading.sites['degree'].mean():.1f} per site."))
    providers = [(name, f"{count:,}") for name, count in reading.providers.items()]
    if rest := list(reading.providers.values())[_SHOWN_PROVIDERS:]:
        providers[_SHOWN_PROVIDERS:] = [(f"{len(rest):,} more", f"{sum(rest):,}")]
    terminal.print_rows([("provider", "sites"), *providers], indent="  ")
    if reading.rules is not None:
        rules = [
            (row["rule"], f"{row['conflicts']:,}", f"{row['degree']:.1f}", f"{row['found']:,}",
             share(row["found"], len(reading.conflicts)), share(row["found"], row["conflicts"]))
            for row in reading.rules.to_dict("records")
        ]  # fmt: skip
        print("How many of these measured conflicts each rule finds:")
        terminal.print_rows(
            [("rule", "conflicts", "per site", "found", "of the measured", "of its own"), *rules], indent="  "
        )
    outside = f", {reading.outside:,} outside the area" if reading.outside else ""
    print(f"Read {counted(reading.rows, 'row')}: {reading.skipped['rows'].sum():,} skipped{outside}.")
    for line in [*warnings_last(reading.notes), *(f"Wrote {path}" for path in written.values())]:
        print(terminal.printable(line))


def _traffic_figures(reading: "TrafficReading") -> dict[str, Any]:
    return {
        "series": reading.loads.shape[1],
        "start": reading.start.isoformat(),
        "end": reading.end.isoformat(),
        "step_seconds": int(reading.step.total_seconds()),
        "missing": int(reading.loads.isna().to_numpy().sum()),
        "profile": reading.profile,
        "statistics": {name: row.dropna().to_dict() for name, row in reading.statistics.iterrows()},
        "demand": reading.demand,
    }


def _print_traffic(reading: "TrafficReading") -> None:
    """All but the settings is a comment, so that the whole of it can be pasted or saved."""
    from market.scenario.units import format_duration

    step, missing = format_duration(int(reading.step.total_seconds())), reading.loads.isna().to_numpy().mean()
    lines = [
        f"{reading.file}: {reading.loads.shape[1]:,} series in {reading.rows:,} rows.",
        f"From {reading.start} to {reading.end}, every {step}, with {missing:.1%} missing.",
        *reading.notes,
    ]
    if len(reading.statistics):
        lines += ["", f"{'':38}trace  model"]
    for name, (trace, model) in reading.statistics.iterrows():
        lines.append(f"{_STATISTICS[name]:38}{trace:5.2f}  {model:5.2f}".replace("nan", "  -"))
    for line in terminal.printable("\n".join(lines)).split("\n"):
        print(f"# {line}".rstrip())
    print(f"\n{reading.toml()}", end="")
