"""From the [sites] settings to the network that a market runs on."""

import io

import numpy as np
import pandas as pd

from market.inputs.text import read_text
from market.network.conflicts import nearby
from market.network.downtown import deal_operators, synthetic_downtown
from market.network.earth import earth_centred, flatten, middle
from market.network.network import Network
from market.scenario.sites import SiteSettings


def build_network(settings: SiteSettings) -> Network:
    if settings.file is None:
        return synthetic_downtown(settings)
    table = pd.read_csv(io.StringIO(read_text(settings.file)))
    found = {word: name for name in table for word in ("lat", "lon", "operator") if word in name.lower()}
    table = table[list(found.values())].set_axis(list(found), axis=1).dropna().drop_duplicates()
    latitude, longitude = table["lat"].to_numpy(), table["lon"].to_numpy()
    centre = settings.centre if isinstance(settings.centre, tuple) else middle(latitude, longitude)
    positions = flatten(latitude, longitude, centre)
    kept = np.abs(positions).max(axis=1) <= (settings.size / 2 if settings.centre else np.inf)
    operators, operator = deal_operators(kept.sum(), settings.operators, settings.layout)
    if "operator" in table:
        names = table["operator"][kept].astype(str)
        operators = list(names.value_counts().index)
        operator = pd.Index(operators).get_indexer(names).astype(np.int32)
    points = earth_centred(latitude[kept], longitude[kept])
    ranges = np.full(len(points), settings.conflict_range)
    sites = [f"site-{number + 1}" for number in range(len(points))]
    graph = nearby(points, ranges)
    return Network(
        sites, operators, operator, graph, positions[kept], points=points, ranges=ranges, centre=centre
    )
