"""What there is to sell: channels, and the lots in which they are offered."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import ConflictGraph, Flags, Floats, Indices
from market.auction.round import Lots
from market.simulation.state import LOT, Records
from market.simulation.world.providers import Provider

Numbers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Supply:
    """A lot's keeper is the participant who must clear the channel: a site, or else the owner itself."""

    owner: Indices
    """Each channel's provider."""
    names: list[str]
    """Each channel's: its owner's name, with a number if it has several."""
    lots: Records
    covers: Lots
    """Which lots each bidder needs."""
    kept_by_owner: Flags
    """Sellers × sites: whether a lease there rests on the owner's own lot, and not on its sites'."""
    by_site: bool
    """If not, each channel is one lot for the whole town."""


def town_supply(sellers: list[Provider], covered: Flags, slots: int) -> Supply:
    """`covered` is sellers × sites: where each one's channels may be used."""
    owner, names = _channels(sellers)
    cost = _cost_per_site(sellers, covered, whole=True)
    lots = _lots(sellers, covered.shape[1] + np.arange(len(sellers)), np.arange(len(sellers)), cost)
    lots["town_wide"] = True
    pairs = np.argwhere(covered[owner].repeat(slots, axis=1))
    covers = Lots.from_covers(covered.shape[1] * slots, len(owner), lots["channel"], pairs)
    return Supply(owner, names, lots, covers, np.ones_like(covered), by_site=False)


def site_supply(
    sellers: list[Provider], covered: Flags, graph: ConflictGraph, provider: Indices, slots: int
) -> Supply:
    """A buyer needs the lots of the owner's sites that conflict with it, or else the owner's own."""
    sites = len(provider)
    wanted = covered & (provider != np.arange(len(sellers))[:, None])
    buyer, holder = graph.owners(), graph.indices
    selling = provider[holder] < len(sellers)
    selling[selling] = wanted[provider[holder[selling]], buyer[selling]]
    buyer, holder = buyer[selling], holder[selling]
    vacant = wanted.copy()
    vacant[provider[holder], buyer] = False
    vacant_owner, vacant_site = np.nonzero(vacant)

    # An offer is all the lots of one keeper at one place: one for each of the owner's channels.
    holders, offer = np.unique(holder, return_inverse=True)
    seller = np.concatenate([provider[holders], vacant_owner])
    lots = _lots(
        sellers, np.concatenate([holders, sites + vacant_owner]), seller, _cost_per_site(sellers, covered)
    )
    offer = np.concatenate([offer, len(holders) + np.arange(len(vacant_site))])
    counts = np.array([each.channels for each in sellers], dtype=np.int64)[seller]
    pair, rank = _spread(counts[offer])
    lot, site = (np.cumsum(counts) - counts)[offer][pair] + rank, np.concatenate([buyer, vacant_site])[pair]
    pairs = np.column_stack([np.repeat(lot, slots), bidders_of(site, slots)])
    owner, names = _channels(sellers)
    covers = Lots.from_covers(sites * slots, len(owner), lots["channel"], pairs)
    return Supply(owner, names, lots, covers, vacant, by_site=True)


def bidders_of(sites: NDArray[np.integer], slots: int) -> Numbers:
    """A site bids once for each channel that it may lease, and its bidders have consecutive numbers."""
    return (sites.astype(np.int64)[:, None] * slots + np.arange(slots)).ravel()


def bidder_graph(graph: ConflictGraph, slots: int) -> ConflictGraph:
    """A bidder conflicts with its site's other bidders, and with all those of conflicting sites."""
    if slots == 1:
        return graph
    one, other = np.concatenate([graph.edges(), np.arange(len(graph)).repeat(2).reshape(-1, 2)]).T
    pairs = np.column_stack([bidders_of(one, slots).repeat(slots), bidders_of(other.repeat(slots), slots)])
    return ConflictGraph.from_edges(len(graph) * slots, pairs)


def _channels(sellers: list[Provider]) -> tuple[Indices, list[str]]:
    owner, rank = _spread(np.array([seller.channels for seller in sellers], dtype=np.int64))
    names = [
        sellers[o].name + f"/{r + 1}" * (sellers[o].channels > 1) for o, r in zip(owner, rank, strict=True)
    ]
    return owner.astype(np.int32), names


def _cost_per_site(sellers: list[Provider], covered: Flags, whole: bool = False) -> Floats:
    """What a sold lot costs each seller per hour: at one site, or with `whole` at all that it covers."""
    costs = []
    for seller, sites in zip(sellers, covered.sum(axis=1), strict=True):
        if seller.settings.holding_cost is None:
            costs.append(seller.holding_cost_per_site * (sites if whole else 1))
        else:
            costs.append(seller.settings.holding_cost / (1 if whole else sites))
    return np.array(costs, dtype=np.float64)


def _lots(sellers: list[Provider], keeper: Numbers, seller: Numbers, cost: Floats) -> Records:
    counts = np.array([each.channels for each in sellers], dtype=np.int64)
    offer, rank = _spread(counts[seller])
    lots = np.zeros(len(offer), LOT)
    lots["keeper"], lots["owner"], lots["rank"] = keeper[offer], seller[offer], rank
    lots["channel"], lots["holding_rate"] = (
        (np.cumsum(counts) - counts)[seller[offer]] + rank,
        cost[seller[offer]],
    )
    return lots


def _spread(counts: Numbers) -> tuple[Numbers, Numbers]:
    """Each row as often as its count says, and beside it 0, 1, 2 and so on."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
