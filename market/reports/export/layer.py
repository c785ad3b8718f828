"""Sites with their results, as a GeoJSON layer."""

import numpy as np
import orjson
import pandas as pd

from market.network.earth import Earth
from market.network.network import Network
from market.study.results import Study

_DEGREES = ["longitude", "latitude"]


def study_sites(study: Study, network: Network | None) -> pd.DataFrame | None:
    """A row per variant and site with its means over the runs, or failing that the first variant's sites."""
    if "site_runs" in study.tables and len(runs := study.table("site_runs")):
        # Where the worlds have different towns, a name alone does not tell a site.
        sites = runs.drop(columns="replication").groupby(
            ["variant", "site", "provider", "x", "y"], sort=False, dropna=False
        )
        means = sites.mean().rename(columns={"starved": "starved_share"})
        return means.assign(runs=sites.size()).reset_index()
    if network is None:
        return None
    x, y = np.full((2, len(network.sites)), np.nan) if network.positions is None else network.positions.T
    owners = np.array(network.operators, dtype=object)[network.operator]
    return pd.DataFrame(
        {"site": network.sites, "provider": owners, "x": x, "y": y, "degree": network.graph.degrees}
    )


def located(sites: pd.DataFrame, network: Network | None) -> pd.DataFrame:
    """With the degrees that the network's file gives, for each site that stands where the network has it."""
    if "latitude" in sites or network is None or network.coordinates is None or network.positions is None:
        return sites
    known = pd.DataFrame(
        np.column_stack([network.positions, network.coordinates]), network.sites, ["x", "y", *_DEGREES[::-1]]
    )
    known = known.reindex(sites.site).set_axis(sites.index)
    same = np.hypot(known.x - sites.x, known.y - sites.y) < 1
    return sites.join(known[_DEGREES].where(same))


def geojson(sites: pd.DataFrame) -> tuple[bytes, str]:
    """The layer, and what its reader must know of the places."""
    places, note = sites.reindex(columns=_DEGREES).to_numpy(float), ""
    if "latitude" not in sites and sites.x.notna().all():
        places = Earth().unflatten(sites[["x", "y"]].to_numpy(float), np.zeros(2))
        note = "The sites have no place on Earth. The layer sets them around 0° N, 0° E, to scale."
    elif unplaced := int(np.isnan(places).any(axis=1).sum()):
        note = f"{unplaced:,} of the layer's {len(sites):,} sites have no position, and so no point."
    features = [
        {
            "type": "Feature",
            "geometry": None
            if np.isnan(place).any()
            else {"type": "Point", "coordinates": place.round(7).tolist()},
            "properties": properties,
        }
        for place, properties in zip(places, sites.to_dict("records"), strict=True)
    ]
    layer = {"type": "FeatureCollection", **({"description": note} if note else {}), "features": features}
    return orjson.dumps(layer), note  # It writes NaN as null.
