"""The search for best replies, an equilibrium and a cartel. It knows a market only by the gains in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from market.auction.graph import Floats
from market.study.incentives.plays import TRUTH, Play, Player, Profile
from market.study.statistics.intervals import differences

FIRST_SEEDS, SEEDS = 2, 6
FINALISTS = {True: 6, False: 3}
"""That go on from the first seeds to all: of a wide search, and of a narrow one."""
TOLERANCE = 0.01
"""Nobody leaves a profile for less than this share of its gain."""
WIDE_RUNS, NARROW_RUNS = 110, 40
"""The most that one search of each sort takes."""
EQUILIBRIUM_RUNS = 3 * WIDE_RUNS
"""For each player."""
JOINT_MOVES = 3
FOUND, CIRCLES, UNSETTLED = "found", "circles", "unsettled"

Measure = Callable[[list[tuple[Profile, int]]], list[Floats]]
"""Each player's gain, for each profile and seed. NaN where the run failed."""


def most_runs(players: int) -> int:
    return (
        SEEDS + players * (WIDE_RUNS + EQUILIBRIUM_RUNS + NARROW_RUNS) + JOINT_MOVES * WIDE_RUNS + 2 * SEEDS
    )


class Reply(NamedTuple):
    profile: Profile
    """The best that was found, or else the one that the search began from."""
    worthwhile: bool
    """Whether it adds more than the tolerance, and twice its standard error."""


@dataclass
class Equilibrium:
    profile: Profile
    status: str = UNSETTLED
    moves: list[tuple[int, Play]] = field(default_factory=list)
    """Who changed to what, from the truth on."""
    temptations: dict[int, Play] = field(default_factory=dict)
    """What each player did best to change to when it last looked, though not by enough."""


class Game:
    def __init__(self, players: Sequence[Player], measure: Measure) -> None:
        self.players, self.truth = players, (TRUTH,) * len(players)
        self._measure = measure
        self._known: dict[tuple[Profile, int], Floats] = {}

    def gains(self, profiles: Sequence[Profile], seeds: int, of: Sequence[int]) -> Floats:
        """Profiles × seeds: the joint gain of some players. No run is made twice."""
        wanted = [(profile, seed) for profile in profiles for seed in range(seeds)]
        if missing := [run for run in dict.fromkeys(wanted) if run not in self._known]:
            self._known.update(zip(missing, self._measure(missing), strict=True))
        return np.array([self._known[run][list(of)].sum() for run in wanted]).reshape(-1, seeds)

    def reply(self, start: Profile, movers: Sequence[int], wide: bool, of: Sequence[int] = ()) -> Reply:
        """The best change that the movers can make together, for their own gain or for that `of` others."""

        def changed(changes: dict[str, Any]) -> Profile:
            return tuple(
                player.changed(play, changes) if number in movers else play
                for number, (player, play) in enumerate(zip(self.players, start, strict=True))
            )

        def leads(profiles: list[Profile], seeds: int) -> Floats:
            own, *others = self.gains([start, *profiles], seeds, of or movers)
            return differences(np.array(others), own)

        steps = [step for number in movers for step in self.players[number].steps(start[number], wide)]
        tried = {profile: step for step in steps if (profile := changed(step)) != start}
        if not tried:
            return Reply(start, False)
        profiles = list(tried)
        finalists = _ranked(profiles, leads(profiles, FIRST_SEEDS))[: FINALISTS[wide]]
        if not finalists:
            return Reply(start, False)
        promising = _ranked(finalists, leads(finalists, SEEDS), above=0)
        blends = [changed(blend) for blend in _blends([tried[profile] for profile in promising])] * wide
        if not (ranked := _ranked(promising + blends, leads(promising + blends, SEEDS)) if promising else []):
            return Reply(start, False)
        lead, own = leads(ranked[:1], SEEDS)[0], self.gains([start], SEEDS, of or movers).mean()
        least = max(TOLERANCE * abs(own), 2 * lead.std(ddof=1) / np.sqrt(SEEDS))
        return Reply(ranked[0], bool(lead.mean() > least))

    def equilibrium(self, first_replies: Sequence[Reply]) -> Equilibrium:
        """From everyone's reply to the truth, they take turns: in small steps until nobody moves, and then
        with a look at every step. It is found when that moves nobody either."""
        start = tuple(r.profile[number] if r.worthwhile else TRUTH for number, r in enumerate(first_replies))
        found = Equilibrium(
            start, moves=[(number, play) for number, play in enumerate(start) if play != TRUTH]
        )
        allowed = len(self._known) + EQUILIBRIUM_RUNS * len(self.players)
        met, wide = set(), False
        while (found.profile, wide) not in met:
            met.add((found.profile, wide))
            moves = len(found.moves)
            for number in range(len(self.players)):
                if len(self._known) + WIDE_RUNS > allowed:
                    return found
                reply = self.reply(found.profile, [number], wide)
                own = reply.profile[number]
                found.temptations[number] = found.profile[number] if reply.worthwhile else own
                if reply.worthwhile:
                    found.profile = reply.profile
                    found.moves.append((number, own))
            if wide and len(found.moves) == moves:
                found.status = FOUND
                return found
            wide = len(found.moves) == moves
        found.status = CIRCLES
        return found

    def cartel(self, members: Sequence[int], equilibrium: Profile) -> Profile:
        """The members move as one, and then each a step for the good of all. The others stay truthful."""
        starts = [self.truth, *[equilibrium] * (len(members) == len(self.players))]
        profile = (_ranked(starts, self.gains(starts, SEEDS, members)) or starts)[0]
        for _ in range(JOINT_MOVES):
            profile, worthwhile = self.reply(profile, members, wide=True)
            if not worthwhile:
                break
        for number in members:
            profile = self.reply(profile, [number], wide=False, of=members).profile
        return profile


def _ranked(profiles: list[Profile], values: Floats, above: float = -np.inf) -> list[Profile]:
    """The best first, and of equals the earlier. One with a failed run is left out."""
    means = values.mean(axis=1)
    return [profiles[place] for place in np.argsort(-means, kind="stable") if means[place] > above]


def _blends(steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The best steps of two options together, then of three, and of four."""
    blends: list[dict[str, Any]] = [{}]
    for step in steps:
        if len(step) == 1 and not step.keys() & {"learns", *blends[-1]}:
            blends.append(blends[-1] | step)
    return blends[2:5]
