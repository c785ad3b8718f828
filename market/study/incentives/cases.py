"""One variant's search, and the runs on fresh seeds of the cases that it found."""

import statistics
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from market.auction.graph import Floats
from market.scenario.units import format_duration
from market.study.figures import PROVIDER_GAIN
from market.study.incentives.planning import IncentivesPlan
from market.study.incentives.plays import TRUTH, Player, Profile, settings_of
from market.study.incentives.search import SEEDS, Equilibrium, Game
from market.study.ledger import MAIN, SEARCH, Ledger, Place, replication_seed

TRUTHFUL, EQUILIBRIUM, CARTEL = "truthful", "equilibrium", "cartel"


def alone(provider: str) -> str:
    return f"{provider} alone"


@dataclass(frozen=True, eq=False)
class Cases:
    ledger: Ledger
    variant: int
    players: list[Player]
    profiles: dict[str, Profile]
    """By case."""
    equilibrium: Equilibrium
    members: list[int]
    small: list[str]
    """The operators with fewer sites than the median."""

    def settings(self, profile: Profile) -> dict[str, Any]:
        return settings_of(self.ledger.plan.variants[self.variant].scenario, self.players, profile)

    def leaving(self, player: int) -> Profile:
        """The equilibrium, with one player doing what tempted it most."""
        stay = self.equilibrium.profile
        return (*stay[:player], self.equilibrium.temptations.get(player, stay[player]), *stay[player + 1 :])

    @property
    def stages(self) -> dict[Profile, str]:
        """Cases that come to the same profile share their runs."""
        named = [
            (self.profiles[TRUTHFUL], MAIN),
            *((self.profiles[alone(player.name)], f"alone-{n}") for n, player in enumerate(self.players)),
            *((self.profiles[case], case) for case in (EQUILIBRIUM, CARTEL)),
            *((self.leaving(n), f"leaving-{n}") for n in range(len(self.players))),
        ]
        stages: dict[Profile, str] = {}
        for profile, stage in named:
            stages.setdefault(profile, stage)
        return stages

    def confirm(self, replications: int) -> None:
        """On the seeds that `compare` would use, none of which the search has seen."""
        seed = self.ledger.plan.variants[self.variant].scenario.seed
        for profile, stage in self.stages.items():
            changes = [
                self.settings(profile) | {"seed": replication_seed(seed, MAIN, r)}
                for r in range(replications)
            ]
            if stage != MAIN:
                self.ledger.fill(stage, [self.variant], replications, changes.__getitem__)

    def values(self, profile: Profile, figure: str, cut: int) -> Floats:
        """By replication."""
        return np.asarray(self.ledger.values(self.stages[profile], figure, cut)[self.variant])

    def gains(self, profile: Profile, providers: list[str], cut: int) -> Floats:
        return np.sum([self.values(profile, PROVIDER_GAIN + name, cut) for name in providers], axis=0)


def find_cases(ledger: Ledger, variant: int) -> Cases:
    plan = cast(IncentivesPlan, ledger.plan)
    scenario, asked = plan.variants[variant].scenario, list[dict[str, Any]]()
    horizon, free = format_duration(plan.search_horizon(scenario)), plan.free(scenario)
    pay = _usual_pay(ledger, variant)
    players = [Player.able_to(each.name, each.has_sites, each.channels, pay, scenario) for each in free]

    def measure(runs: list[tuple[Profile, int]]) -> list[Floats]:
        first = len(asked)
        for profile, seed in runs:
            own = {"horizon": horizon, "seed": replication_seed(scenario.seed, SEARCH, seed)}
            asked.append(settings_of(scenario, players, profile) | own)
        ledger.fill(SEARCH, [variant], len(asked), asked.__getitem__)
        records = (ledger.records[Place(SEARCH, run, variant)] for run in range(first, len(asked)))
        figures = (record.get("figures", {}).get(str(plan.cuts[0]), {}) for record in records)
        return [np.array([own.get(PROVIDER_GAIN + p.name) for p in players], float) for own in figures]

    game, everyone = Game(players, measure), range(len(players))
    game.gains([game.truth], SEEDS, everyone)
    replies = [game.reply(game.truth, [number], wide=True) for number in everyone]
    equilibrium = game.equilibrium(replies)
    members = [number for number in everyone if players[number].name in plan.request.cartel] or list(everyone)
    profiles = {
        TRUTHFUL: (TRUTH,) * len(players),
        **{alone(player.name): reply.profile for player, reply in zip(players, replies, strict=True)},
        EQUILIBRIUM: equilibrium.profile,
        CARTEL: game.cartel(members, equilibrium.profile),
    }
    network = plan.network(scenario)
    sizes = dict(zip(network.operators, np.bincount(network.operator).tolist(), strict=False))
    small = [name for name, size in sizes.items() if size < statistics.median(sizes.values())]
    return Cases(ledger, variant, players, profiles, equilibrium, members, small)


def _usual_pay(ledger: Ledger, variant: int) -> float:
    """Per hour: for a town-wide lot, or for the lots behind one lease. It sets the scale of the margins."""
    per = "channel_hours" if ledger.plan.variants[variant].scenario.supply.scope == "town" else "lease_hours"
    first = [ledger.records[Place(MAIN, r, variant)] for r in range(ledger.plan.request.first_batch)]
    paid, hours = (
        sum(run.get("summary", {}).get(name, 0) for run in first) for name in ("seller_payments", per)
    )
    return float(paid / hours) if hours else 0.0
