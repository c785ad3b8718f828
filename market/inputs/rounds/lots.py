"""The channels and lots that a round's sellers name."""

from functools import lru_cache

import numpy as np

from market.auction.graph import Indices
from market.auction.round import MAX_CHANNELS, NO_CHANNEL, Lots
from market.errors import InputError, suggestion
from market.inputs.limits import MAX_CONFLICTS
from market.inputs.rounds.names import Numbers, in_order, require_one_spelling
from market.inputs.rounds.schema import RoundJson, Seller, shown, spelling


def has_lots(data: RoundJson) -> bool:
    return any(seller.get(key) is not None for seller in data["sellers"] for key in ("channel", "covers"))


def read_lots(data: RoundJson, buyers: Numbers, warnings: list[str]) -> tuple[Lots, list[str | int]]:
    """The lots, and the channels' names. Channels are numbered in the order of their names."""
    sellers, place, size = data["sellers"], buyers.place, len(buyers.ids)
    named = {spelling(seller["channel"]) for seller in sellers if seller.get("channel") is not None}
    for index, seller in enumerate(sellers):
        where = f"{place}: sellers[{index}] (id {shown(seller['id'])})"
        if seller.get("regions") is not None:
            raise InputError(
                f'{where} has "regions" in a round with lots. List its buyers in "covers" instead.'
            )
        if seller.get("channel") is None and spelling(seller["id"]) in named:
            raise InputError(f'{where} has no "channel", and its id is a channel\'s name. Give its channel.')
    given = {spelling(_channel(seller)): _channel(seller) for seller in reversed(sellers)}
    if len(given) > MAX_CHANNELS:
        raise InputError(
            f"{place}: there are {len(given):,} channels, past the limit of {MAX_CHANNELS}. "
            'Lots of one frequency share a "channel".'
        )
    names = in_order(given)
    require_one_spelling("channels", names, place)
    listed = [seller.get("covers") for seller in sellers]
    counts = [size if covers is None else len(covers) for covers in listed]
    if sum(counts) > MAX_CONFLICTS:
        raise InputError(
            f"{place}: the lots cover {sum(counts):,} buyers in all, past the limit of {MAX_CONFLICTS:,}."
        )
    covered: list[int] = []
    for index, covers in enumerate(listed):
        key = f"sellers[{index}].covers (id {shown(sellers[index]['id'])})"
        covered += range(size) if covers is None else [buyers.find(name, key) for name in covers]
    pairs = np.column_stack([np.repeat(np.arange(len(sellers)), counts), covered]).astype(np.int32)
    channel = tuple(names.index(spelling(_channel(seller))) for seller in sellers)
    lots = _shared_lots(size, len(names), channel, pairs.tobytes())
    if len(bare := np.flatnonzero(np.diff(lots.indptr) == 0)):
        others = f" or {len(bare) - 1:,} more" if len(bare) > 1 else ""
        warnings.append(f"no lot covers buyer {shown(buyers.ids[bare[0]])}{others}.")
    return lots, [given[name] for name in names]


def read_held(data: RoundJson, channels: list[str | int], place: str) -> Indices | None:
    """The channel that each buyer holds, or None if nobody holds one."""
    numbers = {spelling(name): number for number, name in enumerate(channels)}
    held = np.full(len(data["buyers"]), NO_CHANNEL, np.int32)
    for index, buyer in enumerate(data["buyers"]):
        if (name := buyer.get("held")) is not None:
            if spelling(name) not in numbers:
                mend = suggestion(str(name), numbers) if numbers else "There are no sellers."
                raise InputError(
                    f"{place}: buyers[{index}].held (id {shown(buyer['id'])}) names an unknown channel, "
                    f"{shown(name)}. {mend}"
                )
            held[index] = numbers[spelling(name)]
    return held if (held >= 0).any() else None


def _channel(seller: Seller) -> str | int:
    name = seller.get("channel")
    return seller["id"] if name is None else name


@lru_cache(maxsize=8)  # Mechanisms keep what they derive from lots for as long as they are the same object.
def _shared_lots(buyers: int, channels: int, channel: tuple[int, ...], covers: bytes) -> Lots:
    return Lots.from_covers(buyers, channels, channel, np.frombuffer(covers, dtype=np.int32))
