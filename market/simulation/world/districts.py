"""Chance that belongs to places: random numbers that are alike at nearby sites, whoever owns them."""

import numpy as np
from scipy import sparse

from market.auction.graph import Floats
from market.network.network import Network
from market.simulation.streams import stream


class Districts:
    """Each site mixes the draws of the four nearest corners of a grid, or on a bare conflict graph its own
    and its neighbours'. The mix is standard normal at every site."""

    def __init__(self, network: Network, size: float, seed: int) -> None:
        if network.positions is None:
            graph, sites = network.graph, len(network.sites)
            ones = np.ones(len(graph.indices))
            mix = sparse.csr_array((ones, graph.indices, graph.indptr), (sites, sites)) + sparse.eye_array(
                sites
            )
        else:
            # The grid moves with the seed, so that no site is always on a border.
            mix = _between_corners(network.positions / size + stream(seed, "district grid").random(2))
        self._mix = sparse.csr_array(sparse.diags_array((mix * mix).sum(axis=1) ** -0.5) @ mix)

    def draw(self, draws: np.random.Generator, times: int = 1) -> Floats:
        """Times × sites."""
        return np.ascontiguousarray((self._mix @ draws.standard_normal((self._mix.shape[1], times))).T)


def _between_corners(places: Floats) -> sparse.csr_array:
    cell, into = np.divmod(places, 1)
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    weights = np.where(corners, into[:, None], 1 - into[:, None]).prod(axis=2)
    _, numbers = np.unique((cell[:, None] + corners).reshape(-1, 2), axis=0, return_inverse=True)
    return sparse.csr_array((weights.ravel(), (np.arange(weights.size) // 4, numbers.ravel())))
