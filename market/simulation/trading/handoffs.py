"""What it costs to move a site's users onto or off a channel."""

from typing import Any

from market.kernels import step
from market.simulation.terms import Terms
from market.simulation.trading.capacity import capacity


@step
def handoff_cost(site: Any, load: float, terms: Terms) -> float:
    """A buyer's. The users who move are the leased channel's share of the load, up to what it carries."""
    return _cost_of_moving(site, load * terms.channel / (capacity(site) + terms.channel), terms)


@step
def vacating_cost(site: Any, load: float, terms: Terms) -> float:
    """A seller's, as it leaves one of its own channels or comes back to it."""
    return _cost_of_moving(site, load * terms.channel / max(capacity(site), terms.channel), terms)


@step
def _cost_of_moving(site: Any, load: float, terms: Terms) -> float:
    moved = min(load, terms.channel)
    return terms.retune_cost + moved * (terms.cost_per_load + site.value * terms.interruption_hours)


@step
def hand_off(site: Any, gained: int, lost: int, load: float, books: Any, terms: Terms) -> int:
    """Charge a buyer. One channel gained and another lost make one handoff, a change."""
    handoffs, changed = max(gained, lost), min(gained, lost)
    _charge(site, handoffs, handoff_cost(site, load, terms), books)
    books.handoffs_gained += gained - changed
    books.handoffs_lost += lost - changed
    books.handoffs_changed += changed
    return handoffs


@step
def vacate(site: Any, load: float, books: Any, terms: Terms) -> int:
    """Charge a seller."""
    _charge(site, 1, vacating_cost(site, load, terms), books)
    books.handoffs_vacating += 1
    return 1


@step
def _charge(site: Any, handoffs: int, cost: float, books: Any) -> None:
    site.handoffs += handoffs
    site.handoff_cost += handoffs * cost
    books.handoff_cost += handoffs * cost
