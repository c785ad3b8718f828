"""Counts, amounts and shares as sentences write them."""

import unicodedata
from numbers import Integral


def counted(count: float, noun: str, plural: str = "") -> str:
    digits = 0 if count == int(count) or count >= 100 else 1
    return f"{count:,.{digits}f} {noun if count == 1 else plural or noun + 's'}"


def number(value: float) -> str:
    """Three significant figures, or all those before the point."""
    if isinstance(value, Integral) or abs(value) >= 100:
        return f"{value:,.0f}".replace("-", "−")
    return f"{value + 0:.3g}".replace("-", "−")


def money(value: float, currency: str | None) -> str:
    """A sign such as € or US$ stands before the number, and a name after it. Without either, it is bare."""
    if not (currency := (currency or "").strip()):
        return number(value)
    if unicodedata.category(currency[-1]) == "Sc" and all(map(str.isalpha, currency[:-1])):
        return f"{'−' * bool(value < 0)}{currency}{number(abs(value))}"
    return f"{number(value)} {currency}"


def in_money(label: str, currency: str | None) -> str:
    """The name of an axis or a column whose numbers are amounts of money."""
    return f"{label} ({currency.strip()})" if currency and currency.strip() else label


def share(part: float, whole: float) -> str:
    """A percentage that does not round to all or nothing unless it is."""
    if not whole:
        return "none"
    ratio = part / whole
    if 0 < ratio < 0.001 or 0.999 < ratio < 1:
        return "under 0.1%" if ratio < 0.5 else "over 99.9%"
    return f"{ratio:.1%}" if 0 < abs(ratio) < 0.01 or 0.99 < ratio < 1 else f"{ratio:.0%}"


def fine_share(part: float, whole: float) -> str:
    """To three figures, for small shares that are held against each other."""
    return f"{number(100 * part / whole)}%" if whole and part / whole >= 0.001 else share(part, whole)


def cause_name(cause: str) -> str:
    """The one name of each way to lose a bid."""
    return "dropped" if cause == "merge_drops" else cause.replace("_", " ")


CAUSE_MEANINGS = {
    "outbid": "other sites offered more",
    "priced_out": "the bid did not cover its share of the price",
    "dropped": "it won, but so did a site that it conflicts with, and that one got the channel",
    "no_trade": "no channel at all was sold where it is",
    "no_supply": "on every channel, a neighbour needed it, asked too much or had a longer lease of it",
}
CAUSES = {
    "outbid": "being outbid",
    "priced_out": "being priced out",
    "dropped": "being dropped for a conflict",
    "no_trade": "rounds with no trade",
    "no_supply": "finding no supply",
}
"""As they follow "through" in a sentence. Each holds the cause's name."""
