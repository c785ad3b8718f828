"""The rules in force: the settings as policy changes have left them, and the plug-ins that they name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from market.auction.mechanisms import BUILT_IN, load_mechanism, needs_lots, supports_lots, supports_regions
from market.auction.promises import Fenced
from market.auction.round import OF_GROUPS, Mechanism
from market.errors import InputError
from market.plugins import load_plugin
from market.scenario.scenario import Scenario
from market.scenario.units import HOUR
from market.simulation.conduct import reputation
from market.simulation.state import Records
from market.simulation.strategic.markups import Markups
from market.simulation.strategic.players import Player, seat_players
from market.simulation.strategic.watching import Watches
from market.simulation.terms import short_window, terms_of
from market.simulation.trading import strategies
from market.simulation.world.world import World


@dataclass(frozen=True, slots=True, eq=False)
class Policy:
    settings: Scenario
    terms: Records
    short_window: int
    mechanism: Mechanism
    term_mechanism: Mechanism | None
    """A second of the same, if there are terms."""
    trusted: bool
    """Whether the mechanism is one of ours. Any other is handed copies, and has each outcome checked."""
    rule: reputation.ReputationRule
    markups: Markups | None
    """Of the providers whose strategy is a fixed rule, if there are any."""
    players: list[Player]
    """The others that are not truthful."""
    watches: Watches | None
    weighs: bool
    """Whether bids and asks need weights of their own, or each just has the score of its number."""


def load_policy(settings: Scenario, world: World) -> Policy:
    trusted, watches = settings.auction.mechanism in BUILT_IN, Watches()
    mechanisms: dict[bool, Mechanism] = {}
    for for_term in (False, True) if settings.auction.term else (False,):
        mechanisms[for_term] = mechanism = _mechanism(settings, world)
        if not trusted:
            watches.add_mechanism(mechanism, settings.auction.mechanism, for_term)
            mechanisms[for_term] = Fenced(mechanism)
    rule, loaded = _rule(settings), _strategies(world)
    if settings.reputation.rule not in reputation.BUILT_IN:
        watches.add_rule(rule, settings.reputation.rule)
        rule = reputation.Fenced(rule, settings.reputation.rule)
    for number, strategy in loaded.items():
        if (name := world.providers[number].settings.strategy) not in strategies.BUILT_IN:
            watches.add_strategy(strategy, name, world.provider_names[number])
    return Policy(
        settings,
        terms_of(settings, world),
        short_window(settings),
        mechanisms[False],
        mechanisms.get(True),
        trusted,
        rule,
        *seat_players(world, loaded),
        watches or None,
        bool(settings.starvation.credit)
        or world.slots > 1
        or world.supply.by_site
        or len(world.supply.lots) > world.sellers,
    )


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def _mechanism(settings: Scenario, world: World) -> Mechanism:
    auction = settings.auction
    standard = auction.model_dump(include=set(OF_GROUPS))
    if doubled := sorted(auction.options.keys() & standard.keys()):
        raise InputError(f"auction.options.{doubled[0]} is a setting of its own. Write auction.{doubled[0]}")
    if settings.format >= 3 and auction.mechanism in BUILT_IN:
        standard["pricing"] = "by_lot"
    with _blaming("auction.mechanism"):
        mechanism = load_mechanism(auction.mechanism, auction.options, **standard)
        if world.supply.by_site:
            if not supports_lots(mechanism):
                raise ValueError(
                    f"{auction.mechanism} cannot take lots, in which channels are sold site by site. "
                    'Use da2 or clock, or set supply.scope = "town"'
                )
        elif needs_lots(mechanism):
            raise ValueError(f'{auction.mechanism} takes only lots. Set supply.scope = "site"')
        elif world.regions is not None and not supports_regions(mechanism):
            raise ValueError(
                f"{auction.mechanism} cannot take local sellers. Use da2, or remove the providers' `regions`"
            )
        elif auction.term and auction.has_short_rounds and not supports_regions(mechanism):
            raise ValueError(
                f"{auction.mechanism} cannot keep a channel away from those who hold it for the term. "
                'Use da2, set auction.term = "round", or make auction.interval as long as the term'
            )
    return mechanism


def _rule(settings: Scenario) -> reputation.ReputationRule:
    chosen = settings.reputation
    if chosen.options and chosen.rule in reputation.BUILT_IN:
        raise InputError(
            f"reputation.options: {chosen.rule} takes none. Set reputation.half_life, penalty or clean_time"
        )
    with _blaming("reputation.rule"):
        return load_plugin(
            reputation.RULES,
            chosen.rule,
            chosen.options,
            half_life_hours=chosen.half_life / HOUR,
            penalty=chosen.penalty,
            clean_hours=chosen.clean_time / HOUR,
        )


def _strategies(world: World) -> dict[int, strategies.Strategy]:
    loaded = {}
    for number, provider in enumerate(world.providers):
        own = provider.settings
        with _blaming(f"providers.{provider.name}.strategy"):
            strategy = load_plugin(strategies.STRATEGIES, own.strategy, own.options)
        if type(strategy) is not strategies.Truthful:  # It changes nothing, so the call can be spared.
            loaded[number] = strategy
    return loaded
