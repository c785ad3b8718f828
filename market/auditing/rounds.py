"""Random rounds that are hard on a mechanism, in the JSON form that `market clear` reads."""

from collections.abc import Callable, Iterator
from itertools import combinations, count, cycle
from typing import Any

import numpy as np
from numpy.random import Generator

from market.auction.round import MAX_SELLERS
from market.inputs.rounds.schema import FORMAT

Case = dict[str, Any]
Whole = int | np.integer
REGIONS = ["north", "south", "west"]


def _tiny(random: Generator) -> Case:
    """A few buyers, with budgets so tight that one bid decides whether anything is traded."""
    size, density = random.integers(1, 9), random.uniform(0.1, 0.9)
    edges = [pair for pair in combinations(range(size), 2) if random.random() < density]
    return _case(random, size, edges, sellers=random.integers(1, 5), top_ask=random.uniform(5, 25) * size)


def _star(random: Generator) -> Case:
    """Buyers that can outbid a common rival only together, so each one's bid moves the others' prices."""
    size = random.integers(3, 7)
    edges = [(0, leaf) for leaf in range(1, size)]
    case = _case(random, size, edges, sellers=random.integers(1, 4), top_ask=100)
    for leaf in case["buyers"][1:]:
        leaf["bid"] = float(np.ceil(1.5 * leaf["bid"] / (size - 1)))
    return case


def _town(random: Generator) -> Case:
    """Sites on a map, which the mechanism partitions and groups for itself."""
    size = random.integers(9, 41)
    places, reach = random.random((size, 2)), np.sqrt(random.uniform(1, 4) / size)
    near = np.linalg.norm(places[:, None] - places, axis=2) < reach
    edges = np.argwhere(np.triu(near, 1)).tolist()
    sellers = MAX_SELLERS if random.random() < 0.05 else random.integers(2, 7)
    return _case(random, size, edges, sellers, top_ask=random.uniform(2, 15) * size)


def _cut(random: Generator) -> Case:
    """Given subgraphs with many conflicts between them, and cheap channels: the merge must drop winners."""
    subgraphs, channels = random.integers(3, 7), random.integers(2, 4)
    each = channels + 1
    size, cut = subgraphs * each, random.uniform(0.1, 0.35)
    pairs = combinations(range(size), 2)
    edges = [(one, other) for one, other in pairs if one // each == other // each or random.random() < cut]
    case = _case(random, size, edges, sellers=channels, top_ask=5)
    case["sellers"].append({"id": f"s{channels + 1}", "ask": 6.0})
    alone = [[buyer["id"]] for buyer in case["buyers"]]
    return case | {"subgraphs": [alone[first : first + each] for first in range(0, size, each)]}


def _lots(random: Generator) -> Case:
    """A crowd on few channels whose lots overlap, so that one buyer's leaving changes what the others owe."""
    size, each = random.integers(2, 11), random.integers(1, 6)
    density, reach = random.uniform(0.1, 0.8, 2)
    edges = [pair for pair in combinations(range(size), 2) if random.random() < density]
    channels = random.integers(1, 4)
    case = _case(random, size, edges, sellers=channels + random.integers(6), top_ask=30)
    for lot in case["sellers"]:
        lot["channel"] = f"c{random.integers(channels) + 1}"
        lot["covers"] = [buyer["id"] for buyer in case["buyers"] if random.random() < reach]
    if random.random() < 0.5:
        alone = [[buyer["id"]] for buyer in case["buyers"]]
        case["subgraphs"] = [alone[first : first + each] for first in range(0, size, each)]
    return case


def _operators(random: Generator) -> Case:
    """Operators' sites on a map. Some bid, perhaps for two channels, and the rest sell where they stand."""
    size, operators, bands = random.integers(6, 21), random.integers(2, 5), random.integers(1, 3)
    places, owner = random.random((size, 2)), random.integers(operators, size=size)
    near = np.linalg.norm(places[:, None] - places, axis=2) < np.sqrt(random.uniform(1, 3) / size)
    buys = random.permutation(size) < max(2, size * random.uniform(0.2, 0.6))
    site = np.repeat(np.flatnonzero(buys), bands)
    lots = []
    for operator in range(operators):
        own, foreign = np.flatnonzero(owner == operator), owner[site] != operator
        covers = [near[seller, site] & foreign for seller in own if not buys[seller]]
        covers += [(site == alone) & foreign for alone in np.flatnonzero(buys & ~near[own].any(axis=0))]
        lots += [(f"c{operator + 1}{band}", each) for band in "ab"[:bands] for each in covers if each.any()]
    edges = np.argwhere(np.triu(near[np.ix_(site, site)], 1)).tolist()
    case = _case(random, len(site), edges, len(lots), top_ask=random.uniform(5, 40))
    for seller, (channel, covers) in zip(case["sellers"], lots, strict=True):
        seller |= {"channel": channel, "covers": [f"b{buyer + 1}" for buyer in np.flatnonzero(covers)]}
    return case if lots else _operators(random)


Family = Callable[[Generator], Case]
_WHOLE_CHANNELS: dict[str, Family] = {"tiny": _tiny, "star": _star, "town": _town, "cut": _cut}
_OF_LOTS: dict[str, Family] = {"lots": _lots, "operators": _operators}


def families(lots: bool, whole_channels: bool = True) -> dict[str, Family]:
    return (_WHOLE_CHANNELS if whole_channels else {}) | (_OF_LOTS if lots else {})


def format_of(case: Case) -> int:
    return FORMAT if any("channel" in seller for seller in case["sellers"]) else 1


def random_cases(
    seed: int, regions: bool, largest: int | None = None, lots: bool = False, whole_channels: bool = True
) -> Iterator[tuple[str, Case]]:
    """Rounds of each family in turn, with each complication in about a third of them."""
    for number, (family, make) in zip(count(), cycle(families(lots, whole_channels).items())):
        random = np.random.default_rng([seed, number])
        case = make(random)
        if largest is not None and len(case["buyers"]) + len(case["sellers"]) > largest:
            continue
        for complicate in _reputation, _credit, _reserve, _absence, _wrong_prior:
            if random.random() < 1 / 3:
                complicate(case, random)
        if family in _OF_LOTS:
            for complicate in _reserve, _holders:
                if random.random() < 1 / 2:
                    complicate(case, random)
        elif random.random() < 1 / 3 and regions:
            _regions(case, random)
        yield family, case


def _case(random: Generator, size: Whole, edges: list[Any], sellers: Whole, top_ask: float) -> Case:
    step = random.choice([1, 1, 1, 20])  # Coarse amounts make ties, and bids and asks of 0.
    bids = (random.uniform(0, 100, size) / step).round() * step
    asks = (random.uniform(0, top_ask, sellers) / step).round() * step
    return {
        "buyers": [{"id": f"b{number}", "bid": bid} for number, bid in enumerate(bids.tolist(), 1)],
        "sellers": [{"id": f"s{number}", "ask": ask} for number, ask in enumerate(asks.tolist(), 1)],
        "conflicts": [[f"b{one + 1}", f"b{other + 1}"] for one, other in edges],
        "seed": int(random.integers(1000)),
        "number": int(random.integers(100)),
    }


def _reputation(case: Case, random: Generator) -> None:
    for bidder in case["buyers"] + case["sellers"]:
        if random.random() < 0.5:
            bidder["reputation"] = int(random.integers(2, 10)) / 10


def _credit(case: Case, random: Generator) -> None:
    for buyer in case["buyers"]:
        if random.random() < 0.5:
            buyer["credit"] = float(random.choice([1.25, 2, 4]))


def _reserve(case: Case, random: Generator) -> None:
    highest = max(seller["ask"] or 0 for seller in case["sellers"])
    case["reserve"] = float(np.ceil(highest * random.choice([0.7, 1, 1.2, 2])))


def _absence(case: Case, random: Generator) -> None:
    for side, amount in ("buyers", "bid"), ("sellers", "ask"):
        for bidder in case[side]:
            if random.random() < 0.15:
                bidder[amount] = None


def _holders(case: Case, random: Generator) -> None:
    for buyer in case["buyers"]:
        if random.random() < 0.5:
            buyer["held"] = case["sellers"][random.integers(len(case["sellers"]))]["channel"]


def _wrong_prior(case: Case, random: Generator) -> None:
    case["top_value"] = float(random.choice([10, 50, 300]))
    for buyer in case["buyers"]:
        buyer["expected"] = float(random.integers(1, case["top_value"]))


def _regions(case: Case, random: Generator) -> None:
    names = REGIONS[: random.integers(2, len(REGIONS) + 1)]
    for seller in case["sellers"]:
        seller["regions"] = [name for name in names if random.random() < 0.7]
    home = {buyer["id"]: names[random.integers(len(names))] for buyer in case["buyers"]}
    for groups in case.get("subgraphs", []):  # A subgraph lies in one region.
        home |= {member: home[groups[0][0]] for group in groups for member in group}
    for buyer in case["buyers"]:
        buyer["region"] = home[buyer["id"]]
