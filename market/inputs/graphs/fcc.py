"""The FCC's paired-interference lists: a kind, two channels, a station, and the stations that it excludes."""

import re
from collections import defaultdict

from market.errors import InputError
from market.inputs.graphs.listing import Listing, NamedGraph, is_comment
from market.inputs.tables.table import Table

_KIND = re.compile(r"(?i)CO|ADJ ?[-+] ?\d")


def _are_numbers(cells: list[str]) -> bool:
    """A spreadsheet that pads the rows may write 14 as 14.0."""
    return all(cell.removesuffix(".0").isdecimal() for cell in cells)


def _fits(cells: list[str]) -> bool:
    return len(cells) > 3 and bool(_KIND.fullmatch(cells[0])) and _are_numbers(cells[1:4])


def is_fcc(table: Table) -> bool:
    fits = [_fits(cells) for _, cells in table.head if not is_comment(cells)]
    return any(fits) and sum(fits) >= len(fits) / 2


def read_fcc(table: Table, listing: Listing) -> NamedGraph:
    listing.refuse_choices("the FCC's lists")
    # Most pairs come again for every channel.
    peers: dict[int, set[int]] = defaultdict(set)
    for line, cells in table.records():
        is_title = not (listing.sites or _KIND.fullmatch(cells[0]) or any(map(str.isdecimal, cells[1:4])))
        if is_comment(cells) or is_title:
            continue
        if not (_fits(cells) and _are_numbers(list(filter(None, cells[4:])))):
            raise InputError(f'{table.name}, line {line}: expected a row such as "CO,14,14,101,102".')
        table.account.rows += 1
        subject, *others = map(listing.site, filter(None, cells[3:]))
        if cells[0].upper() != "CO":
            table.account.skip("about adjacent channels", [line])
            continue
        for other in set(others) - peers[subject] - {subject}:
            peers[subject].add(other)
            listing.add(subject, other)
    table.account.note(
        "Read as the FCC's paired interference: two stations conflict if there is a channel that they cannot "
        "share."
    )
    return listing.graph(tell_repeats=False)
