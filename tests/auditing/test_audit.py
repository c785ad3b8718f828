import numpy as np
import pytest

import market
from market.auction.da2.mechanism import DA2
from market.auction.round import Outcome
from market.auditing.rounds import random_cases


def utility(clearing, truthful, liar):
    (value,) = [buyer["bid"] for buyer in truthful["buyers"] if buyer["id"] == liar]
    row = clearing.buyers.set_index("id").loc[liar]
    return value * (row.outcome == "won") - row.payment


@pytest.mark.parametrize(("name", "buyers"), [("PayAsBid", 2), ("MostEfficient", 3), ("LiteralMerge", 10)])
def test_the_default_effort_catches_each_faulty_mechanism_in_a_small_round(name, buyers):
    mechanism = f"tests.auditing.faulty:{name}"
    finding = market.audit(mechanism).finding
    assert finding.kind == "profitable lie"
    assert len(finding.round["buyers"]) <= buyers
    pairs = zip(finding.round["buyers"], finding.lying_round["buyers"], strict=True)
    (liar,) = [true["id"] for true, told in pairs if true != told]
    honest, lying = (
        utility(market.clear(round, mechanism, merge=finding.merge or "degree"), finding.round, liar)
        for round in (finding.round, finding.lying_round)
    )
    assert lying > honest


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("da2", "tdsa", "trust", "district", "clock")),
        ("da2", {"grouping": "prior", "partition": 3, "regroup_every": 2}),
        ("da2", {"partition": "eigengap"}),
        ("da2", {"partition": "tuned", "subgraph_size": 4}),
    ],
)
def test_truthful_mechanisms_pass(name, options):
    result = market.audit(name, options=options, rounds=24)
    assert result.passed, str(result)
    assert result.regions
    families = ["tiny", "star", "town", "cut", *(["lots", "operators"] if name != "district" else [])]
    assert result.lots == (name != "district")
    assert result.searched["rounds"].to_dict() == dict.fromkeys(families, 24 // len(families))
    assert result.searched["traded"].sum() >= 4
    assert result.searched["lies"].sum() > 2000


class Tampered:
    """DA², with something done to each round or outcome afterwards."""

    supports_regions = True

    def __init__(self, tamper):
        self.da2, self.tamper = DA2(), tamper

    def clear(self, round):
        outcome = self.da2.clear(round)
        self.tamper(round, outcome)
        return outcome


def one_channel(round, outcome):
    outcome.channel[outcome.channel >= 0] = outcome.channel.max()


def forgets_the_credit(round, outcome):
    outcome.payments *= np.maximum(round.buyer_weights, 1)


def forgets_the_regions(round, outcome):
    round.regions = None
    other = DA2().clear(round)
    for name in outcome.__slots__:
        setattr(outcome, name, getattr(other, name))


def pays_as_asked(round, outcome):
    outcome.seller_payments = round.asks * outcome.sold


def rolls_dice(round, outcome, dice=np.random.default_rng(0)):  # noqa: B008
    outcome.seller_payments += outcome.sold * dice.uniform(0, 1e-12)


@pytest.mark.parametrize(
    ("tamper", "kind", "needed"),
    [
        (one_channel, "interference", "'conflicts': [["),
        (forgets_the_regions, "interference", "regions"),
        (forgets_the_credit, "loss", "credit"),
        (pays_as_asked, "profitable lie", "sellers"),
        (lambda round, outcome: outcome.payments.fill(0), "deficit", "ask"),
        (lambda round, outcome: outcome.status.fill(9), "malformed outcome", "bid"),
        (lambda round, outcome: round.bids.sort(), "side effect", "bid"),
        (lambda round, outcome: round.asks[1], "crash", "ask"),
        (rolls_dice, "unrepeatable", "ask"),
    ],
)
def test_each_kind_of_fault_is_found_and_shrunk_to_what_it_needs(tamper, kind, needed):
    finding = market.audit(Tampered(tamper), largest=12).finding
    assert finding.kind == kind
    assert needed in str(finding.round)
    assert len(finding.round["buyers"]) <= 3


class TamperedOnLots(Tampered):
    supports_lots = True

    def clear(self, round):
        return self.da2.clear(round) if round.lots is None else super().clear(round)


def pays_as_bid(round, outcome):
    outcome.payments = round.bids * (outcome.channel >= 0)


def buys_one_lot(round, outcome):
    outcome.sold &= outcome.sold.cumsum() == 1
    outcome.seller_payments *= outcome.sold


@pytest.mark.parametrize(
    ("tamper", "kind", "words"),
    [
        (pays_as_bid, "profitable lie", "buyer 'b"),
        (pays_as_asked, "profitable lie", "seller 's"),
        (buys_one_lot, "interference", "covers it and has not sold"),
    ],
)
def test_a_fault_that_shows_only_on_lots_is_found_and_replays(tamper, kind, words):
    finding = market.audit(TamperedOnLots(tamper), largest=12).finding
    assert (finding.kind, finding.round["format"]) == (kind, 2)
    assert words in finding.description
    assert len(finding.round["buyers"]) <= 2
    assert market.clear(finding.lying_round or finding.round).lots


def test_the_rounds_hold_every_complication_and_heed_the_limits():
    def searched(**limits):
        return [case for _, (_, case) in zip(range(40), random_cases(0, **limits), strict=False)]

    for key in "reputation", "credit", "reserve", "regions", "subgraphs", "top_value", "None":
        assert key in str(searched(regions=True))
    assert all(key in str(searched(regions=False, lots=True)) for key in ("covers", "held"))
    assert "region" not in str(searched(regions=False))
    assert max(len(case["buyers"] + case["sellers"]) for case in searched(regions=True, largest=6)) == 6


def test_the_seed_picks_the_rounds():
    lies = [market.audit(rounds=4, seed=seed).searched["lies"].tolist() for seed in (0, 0, 1)]
    assert lies[0] == lies[1] != lies[2]


def test_a_pass_says_what_it_did_not_cover():
    class Idle:
        clear = staticmethod(Outcome.no_trade)

    said = str(market.audit(Idle(), rounds=2))
    assert "never traded" in said
    assert "Local sellers were not tried" in said
    assert "Lots were not tried" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mechanism": "clok"}, "Did you mean 'clock'"),
        ({"mechanism": DA2, "options": {"partitions": 2}}, "no option 'partitions'"),
        ({"mechanism": object()}, "needs a method clear"),
        ({"mechanism": DA2(), "options": {"partition": 2}}, "given by name"),
        ({"options": {"partitions": 2}}, "no option 'partitions'"),
        ({"rounds": 0}, "rounds must be a whole number from 1"),
        ({"seed": -1}, "seed must be"),
        ({"largest": 1}, "largest must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(market.InputError, match=message):
        market.audit(**arguments)
