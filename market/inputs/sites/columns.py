"""The columns of a site list other than its position: operator, id, range, capacity and region."""

import re
from dataclasses import dataclass

import pandas as pd

from market.errors import InputError
from market.inputs.account import IGNORE, listed
from market.inputs.labels import names_id
from market.inputs.tables.numbers import matches, mostly
from market.inputs.tables.table import Table, vocabulary, words

_DUMP = "radio mcc net area cell unit lon lat range samples changeable created updated averageSignal"
_CELL_FIELDS = {
    "radio": ("radio", "act"),
    "mcc": ("mcc",),
    "mnc": ("mnc", "net"),
    "area": ("area", "lac", "tac"),
    "cell": ("cell", "cellid", "eci", "ci", "cid"),
}
# Stems, in order of trust. A mast's owner is often not the operator, so it comes last.
_OPERATOR_STEMS = (
    words(
        "operat operad opperat operaattori оператор 运营商 事業者 통신사 betreiber exploitant prestadora plmn"
    ),
    words("carrier provider anbieter aanbieder licensee licencee company empresa telco brand gestore tenant"),
    words("network owner entidade concesionario titular holder"),
)
_NOT_OPERATOR = vocabulary(
    "type class count country status freq frequency mhz band bandwidth site cell address date since power "
    "ref reference technology generation operation operational operating wikidata wikipedia"
)
_BRANDS = (
    r"(?i)^(vodafone|orange|t-mobile|telekom|telef[oó]nica|movistar|o2|verizon|at&t|telstra|optus|airtel|mtn"
    r"|claro|telenor|telia|tele2|three|ee|sfr|bouygues|rogers|telus|jio|digicel|swisscom|kpn)\b"
    r"|^[2-7]\d\d-\d{2,3}$"
)
_SITE = "site|station|stacji|bs|bts|mast|tower|enb|enodeb|gnb|node|standort|antenna|cell"
_IDENTIFIER = "id|code|ref|no|nr|number"
_PATTERNS = {
    "id": (
        f"({_SITE})({_IDENTIFIER})|({_IDENTIFIER})({_SITE})",
        f"id|{_SITE}|callsign",
        f"({_SITE})?name",
    ),
    "range": ("((conflict|interference)(range|radius)|range)(m|km|metres|meters|mi|miles|ft|feet)?",),
    "capacity": ("capacity(gbh|gbperh|gbperhour|[kmg](bps|bits))?",),
    "region": ("region",),
}
_DISTRICTS = vocabulary("district arrondissement borough")
_STATION_WORDS = vocabulary("site station stacji stazione estacion estacao bts mast tower enodeb standort")
_ID_WORDS = vocabulary("id code codigo codice ref no nr num number numero nummer numer kennung identifiant")
_OF_SOMETHING_ELSE = vocabulary(
    "of per post postal postcode zip area region district county city country type class status phone owner "
    "operator address street house floor"
)
_NO_NAME = r"^-?\d+[.,]\d*[1-9]\d*$|^-\d|^\d{4}-\d\d-\d\d|^\d\d?/\d\d?/\d{4}|^[{\[]|^POINT|.{120}"
_MOST_LABELS = 16


@dataclass(frozen=True)
class SiteColumns:
    roles: dict[str, int]
    """The column of each of "operator", "id", "range", "capacity" and "region" that the file has."""
    cell_fields: dict[str, int]
    """The columns of "radio", "mcc", "mnc", "area" and "cell", in a list of cells such as OpenCelliD's."""
    labels: list[int]
    """Other columns that a trace might know the sites by."""


def name_dump_columns(table: Table) -> None:
    """Extracts of OpenCelliD's dump often lack its header."""
    headless = not table.has_header and len(table.columns) == len(_DUMP.split())
    if headless and matches(table.sample[0], "(?i)^(GSM|UMTS|LTE|NR|CDMA|NBIOT)$").any():
        table.columns = _DUMP.split()
        table.account.note("The file has no header, and was read as OpenCelliD's dump.")


def _cell_fields(table: Table) -> dict[str, int]:
    titles = {"".join(words(title)): n for n, title in enumerate(table.columns) if len(table.sample[n])}
    fields = {
        field: next(titles[name] for name in names if name in titles)
        for field, names in _CELL_FIELDS.items()
        if not titles.keys().isdisjoint(names)
    }
    return fields if {"mcc", "mnc"} <= fields.keys() else {}


def _operator_candidates(table: Table, free: list[int]) -> list[int]:
    for stems in _OPERATOR_STEMS:
        found = [
            number
            for number in free
            if _NOT_OPERATOR.isdisjoint(parts := words(table.columns[number]))
            and (any(stem in "".join(parts) for stem in stems) or {"mno", "op"} & set(parts))
            # A network may be "4G", and a carrier a frequency.
            and (
                stems is _OPERATOR_STEMS[0]
                or not matches(table.sample[number], r"^([\d.,]+G?|LTE|GSM|UMTS)$").all()
            )
        ]
        if found:
            return found
    return [
        number
        for number in free
        if matches(table.sample[number], _BRANDS).mean() > 0.3 and len(table.sample[number].unique()) <= 20
    ]


def _find_operator(table: Table, free: list[int]) -> int | None:
    """Of a brand and its legal entities, or a name and a code, takes the one with the fewest values."""
    found = _operator_candidates(table, free)
    if len(found) < 2:
        return found[0] if found else None
    fullest = max(len(table.sample[number]) for number in found)
    # A row without an operator is skipped, so a column with wide gaps would lose most of the sites.
    found = [number for number in found if len(table.sample[number]) > fullest / 2]
    rows = pd.DataFrame({number: table.first_rows.cells[number].to_pandas() for number in found})
    distinct = rows.nunique()
    best = min(found, key=lambda n: (distinct[n] == 1, distinct[n], matches(table.sample[n], r"^\d+$").all()))
    if any(distinct[n] > 1 and len(rows[[n, best]].drop_duplicates()) > distinct[n] for n in found):
        raise InputError(
            f"{table.name}: several columns could be the operator: {listed(table.titles(found))}. "
            f"Name one with {table.options.setting('operator_column')}."
        )
    return best


def _find(table: Table, role: str, free: list[int]) -> int | None:
    if role == "operator":
        return _find_operator(table, free)
    for pattern in _PATTERNS[role]:
        for number in free:
            fits = (
                role not in ("range", "capacity") or matches(table.sample[number], r"^-?[\d.]").mean() > 0.5
            )
            if fits and re.fullmatch(pattern, "".join(words(table.columns[number]))):
                return number
    if role == "region" and table.options.reader > 2:
        return next((number for number in free if "".join(words(table.columns[number])) in _DISTRICTS), None)
    if role == "id" and table.options.reader > 1:
        return next((number for number in free if _holds_station_id(table.columns[number])), None)
    return None


def _holds_station_id(title: str) -> bool:
    """The words for both, among others, as in "NUM STATION ANFR"."""
    parts = set(words(title))
    return bool(parts & _STATION_WORDS and parts & _ID_WORDS and not parts & _OF_SOMETHING_ELSE)


def _labels(table: Table, free: list[int], *, titled_only: bool) -> list[int]:
    """The likeliest first. Measurements, dates and shapes name nothing."""
    titled = {n for n in free if names_id(table.columns[n])}
    found = [
        n for n in free if n in titled or not (titled_only or mostly(matches(table.sample[n], _NO_NAME)))
    ]
    found.sort(key=lambda n: (n not in titled, -len(table.sample[n].unique())))
    return sorted(found[:_MOST_LABELS])


def find_site_columns(table: Table, named: dict[str, str | None], taken: list[int]) -> SiteColumns:
    fields = _cell_fields(table)
    free = [n for n, cells in enumerate(table.sample) if len(cells) and n not in (*taken, *fields.values())]
    # OpenCelliD's "range" is how unsure it is of a position, and no conflict range.
    estimated = fields or {"samples", "changeable"} & {title.lower() for title in table.columns}
    roles = {}
    for role in ("operator", "id", "range", "capacity", "region"):
        name = named[f"{role}_column"]
        if name is None:
            column = _find(
                table, role, [n for n in free if not (estimated and words(table.columns[n]) == ("range",))]
            )
        else:
            column = None if name.lower() == IGNORE else table.column(name, f"{role}_column")
        if column is not None:
            roles[role] = column
            free = [number for number in free if number != column]
    if (named["id_column"] or "").lower() == IGNORE:
        return SiteColumns(roles, fields, [])
    # In a list of cells, a name may have taken the place of the cell's number as the id.
    numbers = [fields["cell"]] if "cell" in fields and "id" in roles else []
    return SiteColumns(roles, fields, numbers + _labels(table, free, titled_only=bool(estimated)))
