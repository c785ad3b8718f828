"""The regions that a round's buyers and sellers name."""

import numpy as np

from market.auction.round import Regions
from market.errors import InputError
from market.inputs.rounds.names import in_order, require_one_spelling
from market.inputs.rounds.schema import MAX_REGIONS, RoundJson, shown, spelling


def read_regions(data: RoundJson, place: str, warnings: list[str]) -> Regions | None:
    """Regions are numbered in the order of their names. With no local seller there are none."""
    listed = [seller.get("regions") for seller in data["sellers"]]
    if all(names is None for names in listed):
        return None
    homes = _homes(data, place)
    names = in_order(homes)
    if len(names) > MAX_REGIONS:
        raise InputError(f"{place}: there are {len(names):,} regions, past the limit of {MAX_REGIONS:,}.")
    numbers = {name: number for number, name in enumerate(names)}
    covered, named = np.zeros((len(listed), len(names)), dtype=np.bool_), dict.fromkeys(names)
    for row, seller, its_regions in zip(covered, data["sellers"], listed, strict=True):
        for name in names if its_regions is None else map(spelling, its_regions):
            if name in numbers:
                row[numbers[name]] = True
            else:
                named[name] = None
                warnings.append(
                    f"seller {shown(seller['id'])} covers {shown(name)}, where there is no buyer."
                )
    require_one_spelling("regions", named, place)
    warnings += [
        f"no seller covers {shown(names[region])}." for region in np.flatnonzero(~covered.any(axis=0))
    ]
    return Regions(np.array([numbers[home] for home in homes], dtype=np.int32), covered)


def _homes(data: RoundJson, place: str) -> list[str]:
    for index, buyer in enumerate(data["buyers"]):
        if buyer.get("region") is None:
            raise InputError(
                f'{place}: buyers[{index}] (id {shown(buyer["id"])}) has no "region". '
                'Every buyer needs one when a seller has "regions".'
            )
    return [spelling(buyer["region"]) for buyer in data["buyers"]]
