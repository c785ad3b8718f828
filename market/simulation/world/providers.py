"""Who is in the market: the operators of the network, and lessors without sites."""

from dataclasses import dataclass
from itertools import cycle

from market.auction.round import MAX_SELLERS
from market.errors import InputError, suggestion
from market.inputs.account import name_key
from market.scenario.demand import PROFILES
from market.scenario.participants import ProviderSettings
from market.scenario.scenario import Scenario


@dataclass(frozen=True)
class Provider:
    name: str
    settings: ProviderSettings
    channels: int
    """The tradable ones that it owns."""
    holding_cost_per_site: float
    profile: str = ""
    daily: tuple[float, ...] = PROFILES["flat"][0]
    weekly: tuple[float, ...] = PROFILES["flat"][1]

    @property
    def has_sites(self) -> bool:
        return self.profile != ""

    @property
    def sells(self) -> bool:
        return self.channels > 0


def list_providers(scenario: Scenario, operators: list[str]) -> list[Provider]:
    """Sellers come first, so that a seller's number is its provider's."""
    if scenario.supply.lessors > MAX_SELLERS:
        raise InputError(
            f"supply.lessors: {scenario.supply.lessors} is past the limit of {MAX_SELLERS} channels"
        )
    providers = [*_operators(scenario, operators), *_lessors(scenario, operators)]
    names = [provider.name for provider in providers]
    for name in scenario.providers:
        if name not in names:
            raise InputError(
                f"providers.{name}: there is no such provider. {suggestion(name, names)} "
                "To add one without sites, give it lessor = true."
            )
    channels = sum(provider.channels for provider in providers)
    if channels > MAX_SELLERS:
        own = [p for p in providers if p.sells and p.settings.channels]
        keys = [f"providers.{p.name}.channels" for p in sorted(own, key=lambda p: -p.channels)[:3]]
        keys += ["supply.channels"] * any(p.sells and p.profile and p not in own for p in providers)
        keys += ["supply.lessors"] * bool(scenario.supply.lessors)
        raise InputError(
            f"{keys[0] if own else 'supply'}: {channels} channels are past the limit of {MAX_SELLERS}. "
            f"Lower {', '.join(keys)} or supply.operators"
        )
    return sorted(providers, key=lambda provider: not provider.sells)


def _operators(scenario: Scenario, operators: list[str]) -> list[Provider]:
    providers = []
    for rank, (name, dealt) in enumerate(zip(operators, cycle(PROFILES))):
        own = scenario.providers.get(name, ProviderSettings())
        if own.lessor:
            raise InputError(f"providers.{name}.lessor: {name} has sites, and a lessor has none")
        profile = own.profile or scenario.demand.profile
        if isinstance(profile, str):
            label = dealt if profile == "mixed" else profile
            daily, weekly = PROFILES["measured" if label == "places" else label]
        else:
            label, daily, weekly = "custom", profile, PROFILES["flat"][1]
        sells = rank < scenario.supply.operators if own.sells is None else own.sells
        providers.append(
            Provider(
                name,
                own,
                channels=sells * (scenario.supply.channels if own.channels is None else own.channels),
                holding_cost_per_site=scenario.supply.holding_cost_per_site,
                profile="trace" if scenario.trace.file else label,
                daily=daily,
                weekly=own.weekly or scenario.demand.weekly or weekly,
            )
        )
    return providers


def _lessors(scenario: Scenario, operators: list[str]) -> list[Provider]:
    count = scenario.supply.lessors
    markups = {f"Lessor {k + 1}": 1 + 2 * k / max(count - 1, 1) for k in range(count)}
    known = {name_key(name): name for name in operators}
    if taken := [known[key] for key in map(name_key, markups) if key in known]:
        raise InputError(
            f"supply.lessors: an operator is already named {taken[0]}. Rename it in the site file"
        )
    known |= {name_key(name): name for name in markups}
    for name in (name for name, own in scenario.providers.items() if own.lessor):
        if (twin := known.setdefault(name_key(name), name)) != name:
            cause = "has sites, and a lessor has none" if twin in operators else "is spelled another way"
            raise InputError(f"providers.{name}.lessor: this is the name of {twin}, which {cause}")
        markups.setdefault(name, 1.0)
    providers = []
    for name, markup in markups.items():
        own = scenario.providers.get(name, ProviderSettings())
        cost = markup * scenario.supply.holding_cost_per_site
        providers.append(
            Provider(name, own, (own.sells is not False and own.channels != 0) * (own.channels or 1), cost)
        )
    return providers
