"""What the dashboard draws of a run: a map that never changes, and a view of the present."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from market.auction.round import NO_CHANNEL
from market.errors import MarketError
from market.results import folders
from market.results.diagnosis import QUIET, why_quiet
from market.results.recording import Recording
from market.results.run import Run, load_run
from market.results.standings import closing_tables, longest_waits, summarise
from market.results.tables import recent_hours, recent_rounds
from market.scenario.events import Crowd, Event, Incumbent
from market.scenario.units import DAY, HOUR
from market.simulation.state import Visit
from market.simulation.trading.capacity import capacities, lots_sold
from market.simulation.world.provenance import provenance
from market.simulation.world.world import World

HOURS = 7 * 24
LISTED = 6
EVENTS = 30
_POLICY = {"mechanism", "trigger", "interval", "term", "merge"}
_HOURLY = ["time", "hours", "demand", "unserved", "welfare", "revenue", "seller_payments", "lease_hours"]


def write_picture(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    folders.write_text(path, text)


def draw_map(world: World) -> str:
    return _text(_map(world))


def draw_reading(world: World) -> str:
    """What was read from the inputs, for a look before anything runs."""
    network, drawn = world.network, _map(world)
    degrees = None if network.coordinates is None else network.coordinates[drawn["rows"]].round(5)
    return _text(
        {
            "sites": world.sites,
            "conflicts": int(network.graph.degrees.sum()) // 2,
            "operators": [
                {"name": name, "sites": sites}
                for name, sites in zip(network.operators, np.bincount(network.operator), strict=True)
            ],
            "notes": world.notes,
            "provenance": provenance(world.scenario, network),
            "map": drawn | {"degree": network.graph.degrees[drawn["rows"]], "coordinates": degrees},
        }
    )


def _map(world: World) -> dict[str, Any]:
    from market.reports.site_map import SiteMap

    network = world.network
    site_map = SiteMap(network.graph, network.positions)
    shown, measured = site_map.shown, network.positions is not None
    x, y = (site_map.places[shown] * (1000 if measured else 1)).round(3).T
    return {
        "total": world.sites,
        "rows": shown,
        "sites": [network.sites[site] for site in shown],
        "provider": world.provider[shown],
        "providers": world.provider_names,
        "sellers": world.sellers,
        "measured": measured,
        "x": x,
        "y": y,
        "conflicts": np.searchsorted(shown, site_map.edges),
        "caption": site_map.caption.strip(),
    }


class Viewer:
    """It only reads, so watching a run cannot change it."""

    def __init__(self, recording: Recording, map_file: Path) -> None:
        if not map_file.exists():
            write_picture(map_file, draw_map(recording.simulation.market.world))
        self._recording, self._shown = recording, np.array(json.loads(map_file.read_bytes())["rows"])
        self._written: list[pa.Table] = []
        self._parts, self._explained_at = 0, 0
        self._reason: str | None = None

    def view(self) -> str:
        market = self._recording.simulation.market
        state, shown, policy = market.state, self._shown, market.policy.settings
        waited = np.where(state.waits["rounds"] > 0, state.now - state.waits["since"], 0) / HOUR
        longest = longest_waits(market)[1]
        lowest = [who for who in np.argsort(state.scores, kind="stable")[:LISTED] if state.scores[who] < 1]
        nearest = sorted(market.world.scenario.events, key=lambda event: abs(event.at - state.now))[:EVENTS]
        seller = np.append(market.world.supply.owner, NO_CHANNEL)[state.channel]
        summary, sold = summarise(market), state.trades["lease_hours"]
        trades = [{"seller": s, "buyer": b, "lease_hours": sold[s, b]} for s, b in np.argwhere(sold).tolist()]
        return _text(
            {
                "time": state.now,
                "first_weekday": market.world.first_weekday,
                "summary": summary,
                "quiet": self._why_quiet(summary),
                "auction": policy.auction.model_dump(mode="json", include=_POLICY),
                "short_rounds": policy.auction.has_short_rounds,
                "term_end": state.term_end,
                "currency": market.world.scenario.currency,
                "invests": market.world.scenario.investment.enabled,
                "built": state.sites["steps_built"][shown],
                "last_round": state.last_round if state.rounds else None,
                "starved_after": policy.starvation.threshold / HOUR,
                "leases": np.bincount(seller[seller != NO_CHANNEL], minlength=market.world.sellers),
                "channel": seller.reshape(-1, market.world.slots).max(axis=1)[shown],
                "sellers": seller.reshape(-1, market.world.slots)[shown],
                "leased": state.sites["leased"][shown],
                "lent": lots_sold(state.sites)[shown],
                "trades": trades if len(sold) == market.world.sellers else None,
                "owners": market.world.supply.owner,
                "barred": np.bitwise_count(state.sites["barred"][shown].view(np.uint64)),
                "visits": [self._visit(visit) for visit in state.visits],
                "up": state.sites["up"][shown],
                "load": market.load_at(state.now - 1)[shown].round(2),
                "capacity": capacities(state.sites)[shown].round(2),
                "reputation": state.scores[shown].round(3),
                "waited": waited[shown].round(2),
                "longest_waits": _listed(market.world, waited),
                "worst_waits": _listed(market.world, longest),
                "worst_wait": longest[shown].round(2),
                "starved": (longest >= policy.starvation.threshold / HOUR)[shown],
                "lowest_scores": [{"name": market.participant(w), "score": state.scores[w]} for w in lowest],
                "hourly": self._hourly(),
                "events": [
                    _event(event, market.world) for event in sorted(nearest, key=lambda event: event.at)
                ],
            }
        )

    def _visit(self, visit: Visit) -> dict[str, Any]:
        """With its circle, if it comes of an event that has one."""
        simulation = self._recording.simulation
        world, claims = simulation.market.world, simulation.script.incumbents
        event = next((claim.event for claim in reversed(claims) if claim.sites == visit.sites), None)
        channels = [world.supply.names[channel] for channel in visit.channels]
        times = {"deadline": visit.deadline, "until": visit.end}
        return {"channels": channels, "sites": len(visit.sites), **times, **_circle(event, world)}

    def _why_quiet(self, summary: dict[str, Any]) -> str | None:
        """Not before a day has passed, since every night is quiet."""
        recording, market = self._recording, self._recording.simulation.market
        if market.state.now < DAY or summary["trading_rounds"] >= QUIET * summary["rounds"]:
            return None
        if summary["rounds"] >= 1.5 * self._explained_at:  # It reads every round, so ever more seldom.
            columns = ["trigger", "bidders", "sellers", "winners"]
            written = recording.folder.glob("rounds.parquet/part-*")
            parts = [pq.ParquetFile(path).read(columns, use_threads=False) for path in written]
            parts += [recording.held["rounds"]] if "rounds" in recording.held else []
            rounds = pa.concat_tables(part.select(columns) for part in [*parts, recent_rounds(market)])
            tables = closing_tables(market) | {"rounds": rounds}
            so_far = Run(market.world.scenario, summary, None, [], tables)
            self._reason, self._explained_at = why_quiet(so_far), summary["rounds"]
        return self._reason

    def _hourly(self) -> dict[str, Any]:
        """The timeline's last week: the end of what is on disk, then what is not there yet."""
        recording = self._recording
        if self._parts != recording.mark.parts:
            self._written, self._parts = _last_parts(recording.folder), recording.mark.parts
        held = [recording.held["timeline"]] if "timeline" in recording.held else []
        return _last_week([*self._written, *held, recent_hours(recording.simulation.market, HOURS)])


def _last_parts(folder: Path) -> list[pa.Table]:
    parts: list[pa.Table] = []
    for path in sorted(folder.glob("timeline.parquet/part-*"), reverse=True):
        parts.insert(0, pq.ParquetFile(path).read(_HOURLY, use_threads=False))
        if sum(map(len, parts)) >= HOURS:
            break
    return parts


def _last_week(hours: list[pa.Table]) -> dict[str, Any]:
    table = pa.concat_tables([part.select(_HOURLY) for part in hours])
    return {name: table[name].to_numpy()[-HOURS:].round(3) for name in _HOURLY}


def _listed(world: World, hours: Any) -> list[dict[str, Any]]:
    longest = np.argsort(-hours, kind="stable")[:LISTED]
    return [{"name": world.network.sites[site], "hours": hours[site]} for site in longest if hours[site] > 0]


def settle_view(path: Path, folder: Path) -> None:
    """The last view is taken before the books are closed, so its sums lack the last hour."""
    with suppress(OSError, ValueError, MarketError):  # It is only a picture, and there may be none.
        view, run = json.loads(path.read_bytes()), load_run(folder)
        view |= {"summary": run.summary, "quiet": why_quiet(run), "hourly": _last_week(_last_parts(folder))}
        if "trades" in run.tables:
            place = pd.Index(run.providers.provider).get_indexer
            trades = run.trades.assign(seller=place(run.trades.seller), buyer=place(run.trades.buyer))
            view["trades"] = trades[["seller", "buyer", "lease_hours"]].to_dict("records")
        write_picture(path, _text(view))


def _event(event: Event, world: World) -> dict[str, Any]:
    """As written, with its times in seconds. One that recurs has no single span."""
    recurs = isinstance(event, Incumbent) and (event.every or event.rate is not None)
    times = {"time": event.at, "until": event.at + (0 if recurs else event.duration or 0)}
    return event.model_dump(mode="json", exclude_none=True) | times | _circle(event, world)


def _circle(event: Event | None, world: World) -> dict[str, Any]:
    """In the map's metres."""
    if not isinstance(event, Crowd | Incumbent):
        return {}
    spot = world.network.locate(*event.centre) if event.centre else event.position
    return {"spot": spot, "metres": event.radius}


def _text(value: dict[str, Any]) -> str:
    return orjson.dumps(value, default=lambda array: array.tolist()).decode()
