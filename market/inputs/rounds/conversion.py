"""Rounds from JSON, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from market.auction.graph import ConflictGraph, Indices
from market.auction.prior import uniform_prior
from market.auction.round import MAX_SELLERS, Prior, Round
from market.errors import InputError
from market.inputs.rounds.json_values import json_values
from market.inputs.rounds.lots import has_lots, read_held, read_lots
from market.inputs.rounds.names import Numbers
from market.inputs.rounds.regions import read_regions
from market.inputs.rounds.schema import FORMAT, RoundJson, shown, validate

_shared_prior = lru_cache(maxsize=8)(uniform_prior)


@dataclass(frozen=True, eq=False)
class NamedRound:
    """A round, with the ids of its buyers, sellers and channels in the order of their numbers."""

    round: Round
    buyers: list[str | int]
    sellers: list[str | int]
    channels: list[str | int]
    place: str = "round"
    """Where it came from, for messages."""
    warnings: list[str] = field(default_factory=list)


def read_rounds(text: str, name: str) -> Iterator[NamedRound]:
    """Each round in a text that holds one JSON object, an array of them, or JSON Lines."""
    found = False
    for value, line in json_values(text, name):
        if isinstance(value, list):
            for number, item in enumerate(value, 1):
                found = True
                yield round_from_json(item, f"{name}, round {number} of the array on line {line}")
        else:
            found = True
            yield round_from_json(value, f"{name}, line {line}")
    if not found:
        raise InputError(f'{name}: there is no round in it. Write a JSON object with "buyers" and "sellers".')


def round_from_json(value: Any, place: str = "round") -> NamedRound:
    """Check and number a round that `json.loads` has read. Bad input raises InputError."""
    data = validate(value, place)
    buyers, sellers = data["buyers"], data["sellers"]
    names = [buyer["id"] for buyer in buyers], [seller["id"] for seller in sellers]
    numbers = Numbers(names[0], "buyers", place)
    Numbers(names[1], "sellers", place)
    warnings: list[str] = []
    if has_lots(data):
        lots, channels = read_lots(data, numbers, warnings)
    elif len(sellers) <= MAX_SELLERS:
        lots, channels = None, names[1]
    else:
        raise InputError(f"{place}: there are {len(sellers):,} sellers, past the limit of {MAX_SELLERS}.")
    round = Round(
        graph=_shared_graph(len(buyers), _edges(data, numbers).tobytes()),
        bids=np.array([buyer["bid"] or 0.0 for buyer in buyers]),
        bidding=np.array([buyer["bid"] is not None for buyer in buyers], dtype=np.bool_),
        asks=np.array([seller["ask"] or 0.0 for seller in sellers]),
        offering=np.array([seller["ask"] is not None for seller in sellers], dtype=np.bool_),
        buyer_weights=np.array([buyer.get("reputation", 1.0) * buyer.get("credit", 1.0) for buyer in buyers]),
        seller_weights=np.array([seller.get("reputation", 1.0) for seller in sellers]),
        prior=_prior(data, lots is not None),
        reserve=data.get("reserve"),
        seed=data.get("seed", 0),
        number=data.get("number", 0),
        regions=read_regions(data, place, warnings),
        lots=lots,
        held=read_held(data, channels, place),
    )
    if (subgraphs := data.get("subgraphs")) is not None:
        round.subgraphs, round.groups = _given_groups(subgraphs, round.graph, numbers)
    return NamedRound(round, *names, channels, place, warnings)


def format_of(round: Round) -> int:
    """The oldest format that can hold the round."""
    return 1 if round.lots is None and round.held is None else FORMAT


def round_to_json(
    round: Round, buyers: Sequence[str | int] | None = None, sellers: Sequence[str | int] | None = None
) -> dict[str, Any]:
    """The round as `market clear` reads it, with ids b0, b1… and s0, s1… unless others are given.

    The channels of lots are named by their numbers. Of the prior it keeps the top value and the expected
    bids, not the draws, so set `reserve` to the price that was chosen on them.
    """
    if round.present is not None or (round.subgraphs is None) != (round.groups is None):
        raise ValueError("JSON cannot hold sites out of service, or subgraphs and groups without each other")
    if round.prepaid is not None and round.prepaid.any():
        raise ValueError("JSON cannot hold lots that are prepaid for a term")
    buyers = [f"b{number}" for number in range(len(round.bids))] if buyers is None else buyers
    sellers = [f"s{number}" for number in range(len(round.asks))] if sellers is None else sellers
    data: dict[str, Any] = {
        "format": format_of(round),
        "buyers": [{"id": name, **_buyer_json(round, buyer)} for buyer, name in enumerate(buyers)],
        "sellers": [{"id": name, **_seller_json(round, seller)} for seller, name in enumerate(sellers)],
        "conflicts": [[buyers[one], buyers[other]] for one, other in round.graph.edges().tolist()],
        "reserve": None if round.reserve is None else float(round.reserve),
        "seed": int(round.seed),
        "number": int(round.number),
        "top_value": float(round.prior.top_value),
    }
    channels: dict[int, str | int] = dict(enumerate(sellers))
    if round.lots is not None:
        channels = {number: number for number in round.lots.channel.tolist()}
        for seller, channel in zip(data["sellers"], round.lots.channel.tolist(), strict=True):
            seller |= {"channel": channel, "covers": []}
        for lot, buyer in zip(round.lots.indices.tolist(), round.lots.covered().tolist(), strict=True):
            data["sellers"][lot]["covers"].append(buyers[buyer])
    for buyer, held in enumerate([] if round.held is None else round.held.tolist()):
        if held in channels:
            data["buyers"][buyer]["held"] = channels[held]
    if round.subgraphs is not None and round.groups is not None:
        nested: dict[int, dict[int, list[str | int]]] = {}
        for buyer in np.lexsort((round.groups, round.subgraphs)):
            nested.setdefault(round.subgraphs[buyer], {}).setdefault(round.groups[buyer], []).append(
                buyers[buyer]
            )
        data["subgraphs"] = [list(groups.values()) for groups in nested.values()]
    return data


def _buyer_json(round: Round, buyer: int) -> dict[str, Any]:
    data: dict[str, Any] = {"bid": float(round.bids[buyer]) if round.bidding[buyer] else None}
    if (weight := float(round.buyer_weights[buyer])) != 1:
        data["reputation" if weight < 1 else "credit"] = weight
    if round.regions is not None:
        data["region"] = int(round.regions.of_buyer[buyer])
    if round.prior.expected[buyer] != round.prior.top_value / 2:
        data["expected"] = float(round.prior.expected[buyer])
    return data


def _seller_json(round: Round, seller: int) -> dict[str, Any]:
    data: dict[str, Any] = {"ask": float(round.asks[seller]) if round.offering[seller] else None}
    if round.seller_weights[seller] != 1:
        data["reputation"] = float(round.seller_weights[seller])
    if round.regions is not None:
        data["regions"] = np.flatnonzero(round.regions.covered[seller]).tolist()
    return data


def _edges(data: RoundJson, numbers: Numbers) -> Indices:
    ends = []
    for index, pair in enumerate(data.get("conflicts", ())):
        ends += [numbers.find(name, "conflicts", index) for name in pair]
        if len(pair) != 2 or ends[-1] == ends[-2]:
            raise InputError(
                f"{numbers.place}: conflicts[{index}] is {shown(pair)}, but should be two different buyers."
            )
    return np.array(ends, dtype=np.int32)


@lru_cache(maxsize=8)  # Mechanisms keep what they derive from a graph for as long as it is the same object.
def _shared_graph(size: int, edges: bytes) -> ConflictGraph:
    return ConflictGraph.from_edges(size, np.frombuffer(edges, dtype=np.int32))


def _prior(data: RoundJson, of_lots: bool) -> Prior:
    """The paper's uniform prior, with each buyer's draws scaled to its expected bid if that is given.

    A lot is believed to ask up to the reserve, or without one up to the top value.
    """
    top, reserve = data.get("top_value", 100.0), data.get("reserve")
    top_ask = (top if reserve is None else reserve) if of_lots else None
    prior = _shared_prior(len(data["buyers"]), len(data["sellers"]), top, top_ask=top_ask)
    if not any("expected" in buyer for buyer in data["buyers"]):
        return prior
    expected = np.array([buyer.get("expected", prior.top_value / 2) for buyer in data["buyers"]])
    return replace(prior, expected=expected, bids=prior.bids / prior.top_value * 2 * expected)


def _given_groups(
    given: list[list[list[Any]]], graph: ConflictGraph, numbers: Numbers
) -> tuple[Indices, Indices]:
    """Each buyer's subgraph and group."""
    subgraphs, groups = np.full((2, len(graph)), -1, dtype=np.int32)

    def refuse(cause: str, *buyers: int) -> InputError:
        return InputError(
            f"{numbers.place}: " + cause.format(*(shown(numbers.ids[buyer]) for buyer in buyers))
        )

    listed = ((subgraph, group) for subgraph, its_groups in enumerate(given) for group in its_groups)
    for number, (subgraph, group) in enumerate(listed):
        for name in group:
            buyer = numbers.find(name, "subgraphs", subgraph)
            if groups[buyer] >= 0:
                raise refuse('buyer {} stands twice in "subgraphs". Put it in one group.', buyer)
            subgraphs[buyer], groups[buyer] = subgraph, number
    if len(missing := np.flatnonzero(groups < 0)):
        raise refuse('buyer {} is missing from "subgraphs". Put every buyer in a group.', missing[0])
    if len(clashes := graph.within(groups).edges()):
        where = f"subgraphs[{subgraphs[clashes[0, 0]]}]"
        raise refuse(
            f"a group in {where} is not independent: {{}} and {{}} conflict. Part them.", *clashes[0]
        )
    return subgraphs, groups
