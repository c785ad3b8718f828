"""The families of strategies that are searched, and the settings that stand for each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from market.scenario.scenario import Scenario
from market.simulation.trading.strategies import USUAL_SHADING
from market.study.wording import amount, listed
from market.wording import counted

BIDS = (-0.5, -0.2, 0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8)
ASKS = (-0.5, 0.0, 0.2, 0.5, 1.0, 3.0)
MARGINS = (0.0, 0.1, 0.25, 0.5, 1.0)
"""As shares of what sellers are paid when all are truthful."""
TERM_BIDS = (0.0, 0.5, 1.0)
MOST_WITHHELD = 3  # Numbers of channels to try, beside none.


class Play(NamedTuple):
    """The options of `shade` and `withhold`, or else `learn`. All zeros are the truth."""

    bids: float = 0.0
    asks: float = 0.0
    margin: float = 0.0
    channels: int = 0
    learns: bool = False
    term_bids: float = 0.0
    one_side: bool = False

    def setting(self) -> dict[str, Any]:
        if self.learns or self == TRUTH:
            return {"strategy": "learn" if self.learns else "truthful"}
        options = {name: value for name, value in self._asdict().items() if value}
        if self.one_side:
            options["channels"] = self.channels  # Or it would be 1.
        return {"strategy": "withhold" if "channels" in options else "shade", "options": options}

    def __str__(self) -> str:
        parts = {
            f"bids {abs(self.bids):.0%} {'less' if self.bids > 0 else 'more'}": self.bids,
            f"bids {self.term_bids:.0%} less {'again ' * bool(self.bids)}for a term": 0 < self.term_bids < 1,
            "buys only between the terms' rounds": self.term_bids == 1,
            f"asks {abs(self.asks):.0%} {'more' if self.asks > 0 else 'less'}": self.asks,
            f"adds {amount(self.margin)} to each ask": self.margin,
            f"withholds {counted(self.channels, 'channel')}": self.channels,
            "offers nothing where it bids": self.one_side,
            "learns its mark-ups": self.learns,
        }
        said = [words for words, value in parts.items() if value]
        return listed(said, 6) if said else "is truthful"


TRUTH, LEARNING = Play(), Play(learns=True)
Profile = tuple[Play, ...]
"""A play for each player."""


@dataclass(frozen=True)
class Player:
    name: str
    ladders: Mapping[str, Sequence[float]]
    """The values to try, for each option that can act on it."""

    @classmethod
    def able_to(
        cls, name: str, bid: bool, channels: int, pay: float, scenario: Scenario | None = None
    ) -> "Player":
        ladders: dict[str, Sequence[float]] = {"bids": BIDS} if bid else {}
        if channels:
            ladders["asks"] = ASKS
            ladders["margin"] = sorted({float(f"{share * pay:.2g}") for share in MARGINS})
            ladders["channels"] = sorted(
                {-(-channels * k // MOST_WITHHELD) for k in range(MOST_WITHHELD + 1)}
            )
        if bid and scenario:
            if scenario.auction.term and scenario.auction.has_short_rounds:
                ladders["term_bids"] = TERM_BIDS
            if channels and scenario.bidding.sides == "both" and scenario.supply.scope == "site":
                ladders["one_side"] = (False, True)
        return cls(name, ladders)

    def changed(self, play: Play, changes: Mapping[str, Any]) -> Play:
        """With those of the changes that it can make."""
        own = {option: value for option, value in changes.items() if value in self.ladders.get(option, ())}
        if changes.get("learns"):
            return LEARNING if self.ladders else TRUTH
        changed = play._replace(**own, learns=False) if own else play
        offers_nothing = changed.channels and changed.channels == self.ladders["channels"][-1]
        return changed._replace(asks=0.0, margin=0.0, one_side=False) if offers_nothing else changed

    def steps(self, play: Play, wide: bool) -> Iterator[dict[str, Any]]:
        """Changes to one option: to each of its other values, or only to the next on either side."""
        for option, ladder in self.ladders.items():
            place = list(ladder).index(getattr(play, option))
            yield from (
                {option: value} for value in (ladder if wide else ladder[max(place - 1, 0) : place + 2])
            )
        yield TRUTH._asdict()
        if wide:
            yield TRUTH._asdict() | {"bids": USUAL_SHADING, "asks": USUAL_SHADING}
            yield {"learns": True}
        if wide and "one_side" in self.ladders:  # Together they may pay where neither does alone.
            yield {"bids": USUAL_SHADING, "channels": self.ladders["channels"][1]}
            yield {"bids": USUAL_SHADING, "one_side": True}


def settings_of(scenario: Scenario, players: Sequence[Player], profile: Profile) -> dict[str, Any]:
    """As `set` takes them."""
    chosen = {
        player.name: play.setting() for player, play in zip(players, profile, strict=True) if play != TRUTH
    }
    if any(set(name) & set('"=') for name in chosen):  # No dotted key can hold such a name.
        tables = scenario.tables()["providers"]
        return {"providers": tables | {name: tables.get(name, {}) | own for name, own in chosen.items()}}
    settings = {}
    for name, own in chosen.items():
        table = f'providers."{name}"' if "." in name else f"providers.{name}"
        settings[f"{table}.strategy"] = own["strategy"]
        settings |= {f"{table}.options.{option}": value for option, value in own.get("options", {}).items()}
    return settings
