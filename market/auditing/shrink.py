"""Making a failing round smaller and plainer, for as long as it fails in the same way."""

from collections.abc import Callable
from functools import partial

from market.auction.round import Mechanism
from market.auditing.rounds import Case
from market.auditing.trial import Bidder, Fault, Trial, with_amount

Edit = Callable[[Case], Case]
_SIDES = ("buyers", "sellers")
_SEEDS = 3
_FEW = 5  # With no more buyers than this, an edit is worth a search for other lies.


def shrink(mechanism: Mechanism, fault: Fault) -> Fault:
    """The result is minimal: no one bidder, conflict or setting can go. A smaller round may still exist."""
    shrinking = True
    while shrinking:
        shrinking = False
        for edit in _edits(fault.case):
            case = edit(fault.case)
            if case != fault.case and case["buyers"] and case["sellers"]:
                found = _same_fault(mechanism, case, fault)
                fault, shrinking = found or fault, shrinking or found is not None
    return fault


def size(fault: Fault) -> tuple[int, int]:
    """Bidders, then conflicts."""
    return len(fault.case["buyers"]) + len(fault.case["sellers"]), len(fault.case["conflicts"])


def _same_fault(mechanism: Mechanism, case: Case, fault: Fault) -> Fault | None:
    # Taking a buyer out renumbers the rest and so changes every random draw. Another seed may restore them.
    renumbered = "seed" in case and len(case["buyers"]) < len(fault.case["buyers"])
    for tried in [case, *(case | {"seed": seed} for seed in range(_SEEDS * renumbered))]:
        found = Trial(mechanism, tried).find_fault(
            fault, quickly=tried is not case or len(case["buyers"]) > _FEW
        )
        # A fault met while lying comes in a round of its own, which might be no plainer.
        if found is not None and found.kind == fault.kind and found.case is tried:
            return found
    return None


def _edits(case: Case) -> list[Edit]:
    bidders = [Bidder(side, bidder["id"]) for side in _SIDES for bidder in reversed(case[side])]
    whole = [("region", "regions"), ("expected",), ("held",), ("credit",), ("reputation",)]
    return [
        *(partial(_without_keys, keys) for keys in whole),
        partial(_without_setting, "seed"),
        *(partial(_without_subgraph, groups) for groups in reversed(case.get("subgraphs", []))),
        *(partial(_without_bidder, bidder) for bidder in bidders),
        *(partial(_without_conflict, pair) for pair in case["conflicts"]),
        *(partial(_without_setting, key) for key in ("reserve", "top_value", "number", "subgraphs")),
        _with_cheaper_sellers,
        *(partial(_without_keys, ("credit", "reputation"), only=bidder.id) for bidder in bidders),
        *(partial(_rounded, bidder, digits) for digits in (-1, 0) for bidder in bidders),
    ]


def _without_keys(keys: tuple[str, ...], case: Case, only: str | None = None) -> Case:
    return case | {
        side: [
            {
                key: value
                for key, value in bidder.items()
                if key not in keys or only not in (None, bidder["id"])
            }
            for bidder in case[side]
        ]
        for side in _SIDES
    }


def _without_bidder(bidder: Bidder, case: Case) -> Case:
    smaller = case | {
        bidder.side: [each for each in case[bidder.side] if each["id"] != bidder.id],
        "conflicts": [pair for pair in case["conflicts"] if bidder.id not in pair],
    }
    smaller["sellers"] = [_uncovering(bidder.id, seller) for seller in smaller["sellers"]]
    channels = {None, *(seller.get("channel") for seller in smaller["sellers"])}
    for buyer in smaller["buyers"]:
        if buyer.get("held") not in channels:
            smaller = _without_keys(("held",), smaller, only=buyer["id"])
    if "subgraphs" in case:
        subgraphs = [
            [[each for each in group if each != bidder.id] for group in groups]
            for groups in case["subgraphs"]
        ]
        smaller["subgraphs"] = [list(filter(None, groups)) for groups in subgraphs if any(groups)]
    return smaller


def _uncovering(buyer: str, seller: Case) -> Case:
    if "covers" not in seller:
        return seller
    return seller | {"covers": [other for other in seller["covers"] if other != buyer]}


def _without_subgraph(groups: list[list[str]], case: Case) -> Case:
    for group in groups:
        for member in group:
            case = _without_bidder(Bidder("buyers", member), case)
    return case


def _with_cheaper_sellers(case: Case) -> Case:
    """Free channels need no revenue, so the buyers that only paid for them can go."""
    return case | {"sellers": [seller | {"ask": seller["ask"] and 0.0} for seller in case["sellers"]]}


def _without_conflict(pair: list[str], case: Case) -> Case:
    return case | {"conflicts": [other for other in case["conflicts"] if other != pair]}


def _without_setting(key: str, case: Case) -> Case:
    return {other: value for other, value in case.items() if other != key}


def _rounded(bidder: Bidder, digits: int, case: Case) -> Case:
    for each in case[bidder.side]:
        if each["id"] == bidder.id and each[bidder.amount] is not None:
            return with_amount(case, bidder, round(each[bidder.amount], digits))
    return case
