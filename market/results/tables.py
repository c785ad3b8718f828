"""A simulation's journal and state as Arrow tables. docs/reference/tables.md describes each column."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from market.auction.round import Status
from market.scenario.units import DAY, HOUR, YEAR
from market.simulation.market import Market
from market.simulation.processes.hours import YEAR_FIGURES
from market.simulation.state import AMOUNTS, BOOKS, COUNTS, NOBODY
from market.simulation.trading.accounts import total_cost, welfare
from market.simulation.trading.outcomes import ROUND_ROW, TRIGGERS
from market.simulation.trading.waits import ENDINGS
from market.simulation.world.world import World

OUTCOMES = [status.name.lower() for status in Status]
CAUSES = (Status.OUTBID, Status.PRICED_OUT, Status.DROPPED, Status.NO_TRADE, Status.NO_SUPPLY)
_BOUNDS = {"round": pa.int64(), "time": pa.int64(), "efficiency": pa.float64(), "bound": pa.float64()}


def take_tables(market: Market) -> dict[str, pa.Table]:
    """The rows that have gathered since the last call, for each table that grows as the run goes."""
    journal, world = market.journal, market.world
    tables = {
        "rounds": _rounds(journal.rows["rounds"]),
        "timeline": _timeline(journal.rows["timeline"]),
        "waits": _waits(journal.waits[: journal.ended_waits], world),
        "anomalies": _anomalies(journal.rows["anomalies"], world),
        "reputation": _reputation(journal.blocks["reputation"], world),
        "years": _years(journal.blocks["years"], world),
    }
    if world.scenario.output.detail == "bids":
        tables |= {"bids": _bids(journal.blocks["bids"], world), "asks": _asks(journal.blocks["asks"], world)}
    if world.scenario.output.bound_every:
        tables["bounds"] = _from_rows(journal.rows["bounds"], _BOUNDS)
    journal.clear_tables()
    return tables


def recent_hours(market: Market, count: int) -> pa.Table:
    """The last rows of the timeline that have gathered, which stay to be taken."""
    return _timeline(market.journal.rows["timeline"][-count:])


def recent_rounds(market: Market) -> pa.Table:
    """The rounds that have gathered, which stay to be taken."""
    return _rounds(market.journal.rows["rounds"])


def named(names: Sequence[str], numbers: Any) -> pa.Array:
    """Numbers as names, with null for a negative one."""
    numbers = np.asarray(numbers, dtype=np.int64)
    return pa.array(names, pa.string()).take(pa.array(numbers, mask=numbers < 0))


def _from_rows(rows: list[Any], kinds: dict[str, pa.DataType]) -> pa.Table:
    columns = zip(*rows, strict=True) if rows else [()] * len(kinds)
    return pa.table([pa.array(c, kind) for c, kind in zip(columns, kinds.values(), strict=True)], list(kinds))


def _from_blocks(blocks: list[tuple[Any, ...]], *kinds: type) -> list[Any]:
    """Each block's first item, repeated for its rows, and then its arrays, all joined."""
    keys = np.repeat([block[0] for block in blocks], np.array([len(block[1]) for block in blocks], dtype=int))
    arrays = [np.concatenate([np.zeros(0, kind), *(b[k] for b in blocks)]) for k, kind in enumerate(kinds, 1)]
    return [keys.astype(np.int64), *arrays]


def _rounds(rows: list[bytes]) -> pa.Table:
    rounds = np.frombuffer(b"".join(rows), dtype=ROUND_ROW)
    columns = {name: rounds[name] for name in ROUND_ROW.names or ()}
    return pa.table(columns | {"trigger": named(TRIGGERS, rounds["trigger"])})


def all_handoffs(counts: dict[str, Any]) -> Any:
    return sum(count for name, count in counts.items() if name.startswith("handoffs_"))


def _timeline(rows: list[tuple[int, int, bytes]]) -> pa.Table:
    start, end = np.array([row[:2] for row in rows], dtype=np.int64).reshape(-1, 2).T
    books = np.frombuffer(b"".join(row[2] for row in rows), dtype=BOOKS)
    counts = {name: books[name].astype(np.int64) for name in COUNTS.split()}
    return pa.table(
        {"time": start, "hours": (end - start) / HOUR, "welfare": welfare(books)}
        | {name: books[name] for name in AMOUNTS.split()}
        | counts
        | {"handoffs": all_handoffs(counts), "total_cost": total_cost(books)}
    )


def _years(blocks: list[tuple[Any, ...]], world: World) -> pa.Table:
    year, end, *figures = _from_blocks(blocks, np.int64, *[float] * len(YEAR_FIGURES))
    provider = named(world.provider_names, np.tile(np.arange(len(world.providers)), len(blocks)))
    columns = dict(zip(YEAR_FIGURES, figures, strict=True))
    columns["built"] = np.nan_to_num(columns["built"]).astype(np.int64)
    return pa.table({"year": year, "provider": provider, "days": (end - (year - 1) * YEAR) / DAY} | columns)


def _waits(waits: Any, world: World) -> pa.Table:
    waits = waits.copy()  # Arrow may keep a view, and the journal's buffer is used again.
    causes = waits["causes"][:, CAUSES]
    names = [OUTCOMES[cause] for cause in CAUSES]
    return pa.table(
        {
            "site": named(world.network.sites, waits["site"]),
            "start": waits["start"],
            "hours": (waits["end"] - waits["start"]) / HOUR,
            "rounds": waits["rounds"],
            "ended": named(ENDINGS, waits["ending"]),
            "cause": named(names, causes.argmax(axis=1)),
        }
        | dict(zip(names, causes.T, strict=True))
    )


def _participants(world: World) -> tuple[list[str], list[str]]:
    names = world.network.sites + world.provider_names[: world.sellers]
    return names, ["site"] * world.sites + ["seller"] * world.sellers


def _anomalies(rows: list[Any], world: World) -> pa.Table:
    names, roles = _participants(world)
    numbers = [
        (a.number, a.time, a.culprit, a.channel, a.victims, a.reporter, len(a.suspects), a.verdict_at, *blame)
        for a, _, *blame in rows
    ]
    number, time, culprit, channel, victims, reporter, suspects, verdict_at, blamed, careless = (
        np.array(numbers, dtype=np.int64).reshape(-1, 10).T
    )
    verdict = [row[1] for row in rows]
    by_keeper = np.array([row[0].by_keeper for row in rows], dtype=np.bool_)
    on_air = np.array([row[0].on_air for row in rows], dtype=np.bool_)
    kind = np.select([culprit == NOBODY, (culprit >= world.sites) & ~on_air, by_keeper], [0, 2, 3], 1)
    return pa.table(
        {
            "anomaly": number,
            "time": time,
            "kind": named(("false_report", "spill", "poor_channel", "not_vacated"), kind),
            "culprit": named(names, culprit),
            "channel": named(world.supply.names, channel),
            "victims": victims,
            "reporter": named(names, reporter),
            "suspects": suspects,
            "verdict": pa.array(verdict, pa.string()),
            "verdict_time": pa.array(verdict_at, mask=np.isin(verdict, ("unreported", "pending"))),
            "blamed": named(names, blamed),
            "blamed_role": named(roles, blamed),
            "blamed_careless": careless.astype(np.bool_),
        }
    )


def _reputation(blocks: list[tuple[Any, ...]], world: World) -> pa.Table:
    names, roles = _participants(world)
    time, careless, scores = _from_blocks(blocks, np.bool_, np.float64)
    who = np.tile(np.arange(len(names)), len(blocks))
    columns = [time, named(names, who), named(roles, who), careless, scores]
    return pa.table(columns, ["time", "participant", "role", "careless", "reputation"])


def _bids(blocks: list[tuple[Any, ...]], world: World) -> pa.Table:
    round, bidder, bid, weight, status, channel, payment = _from_blocks(
        blocks, int, float, float, int, int, float
    )
    return pa.table(
        {
            "round": round,
            "site": named(world.network.sites, bidder // world.slots),
            "bid": bid,
            "weight": weight,
            "outcome": named(OUTCOMES, status),
            "channel": named(world.supply.names, channel),
            "payment": payment,
        }
    )


def _asks(blocks: list[tuple[Any, ...]], world: World) -> pa.Table:
    round, number, *rest = _from_blocks(blocks, int, float, float, bool, float)
    lot = world.supply.lots[number]
    site = named(world.network.sites, np.where(lot["keeper"] < world.sites, lot["keeper"], NOBODY))
    columns = [
        round,
        named(world.provider_names, lot["owner"]),
        *rest,
        named(world.supply.names, lot["channel"]),
        site,
    ]
    return pa.table(columns, ["round", "provider", "ask", "weight", "sold", "payment", "channel", "site"])
