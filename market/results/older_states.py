"""Bringing a stored state up from an older format, one format at a time."""

from typing import Any

import numpy as np

from market.auction.round import NO_CHANNEL
from market.scenario.units import YEAR
from market.simulation.state import LEASE, OPEN_ENDED, PROVIDER, SALE, SITE, TRADE

Parts = dict[str, Any]


def as_record(stored: Any, record: np.dtype[Any]) -> Any:
    """The columns that both have. One that has since grown wider is filled from the left."""
    array = np.zeros(stored.shape, record)
    for column in set(stored.dtype.names) & set(record.names or ()):
        array[column][tuple(map(slice, stored[column].shape))] = stored[column]
    return array


def _with(stored: Any, **columns: Any) -> Any:
    """A table with more columns, or with other values in some."""
    columns = {name: stored[name] for name in stored.dtype.names} | columns
    whole = np.broadcast_arrays(*columns.values())
    return np.rec.fromarrays(whole, names=list(columns)).view(np.ndarray)  # type: ignore[call-overload]


def _from_format_1(arrays: Parts, plain: Parts) -> None:
    """There a site was its one lease, and a seller its one lot. Who had sold to whom was not kept."""
    sites, providers = arrays["sites"], arrays["providers"]
    number = np.arange(len(providers))
    sells = number < len(arrays["scores"]) - len(sites)
    seller = number[sells]
    arrays.update(
        sites=_with(sites, leased=arrays["channel"] >= 0, harmed=sites["faults"] > 0, crowded=0, spoilt=0),
        providers=_with(providers, first_channel=number * sells, channels=sells, lent=providers["sold"]),
        leases=sites,
        lots=_with(providers[sells], channel=seller, owner=seller, keeper=len(sites) + seller),
        trades=np.zeros((0, 0), TRADE),
    )
    if row := plain["pending"]:
        channels, winners = row[5:7]
        row += [winners, channels]


def _from_format_2(arrays: Parts, plain: Parts) -> None:
    """There a lease had no start or end, and a site's capacity was stored with incumbents taken off.

    What follows from the scenario is left to `market.simulation.market.complete_older`.
    """
    old, held, lots, channel = arrays["sites"], arrays["leases"], arrays.pop("lots"), arrays.pop("channel")
    pending, since = bool(plain["pending"]), plain["pending_at"]
    lasting = {"start": 0 if pending else since, "end": since if pending else OPEN_ENDED}
    ahead = {"start": since, "end": OPEN_ENDED}
    unknown = dict.fromkeys(("lost", "short_hours"), np.nan)  # They were not kept, and 0 would be wrong.
    sites = _with(
        old,
        **unknown,
        demand=np.nan,
        built=np.nan,
        lost_to_sharing=old["crowded"],
        lost_to_faults=old["spoilt"],
    )
    granted = np.where(pending, held["next_channel"], NO_CHANNEL)
    sales = as_record(_with(lots, **lasting), SALE)
    sales["end"] *= sales["sold"]
    arrays.update(
        sites=as_record(sites, SITE),
        providers=as_record(_with(arrays["providers"], lots_sold=arrays["providers"]["lent"]), PROVIDER),
        leases=as_record(_with(held, channel=channel, **lasting), LEASE),
        pending_leases=as_record(_with(held, channel=granted, rate=held["next_rate"], **ahead), LEASE),
        sales=sales,
        pending_sales=_with(lots, sold=lots["next_sold"] & pending, rate=lots["next_rate"], **ahead),
        faults_on=held["faults"].astype(np.int32),
    )
    for books in "hour", "totals":
        arrays[books] = _with(arrays[books], **unknown, lost_value=np.nan)
    if (year := plain["hour_start"] // YEAR) > 0:
        plain["year_start"], arrays["before_this_year"] = year * YEAR, np.full(1, np.nan)
    plain["last_result"] = plain.pop("last_row", None)


UPGRADES = (_from_format_1, _from_format_2)
