"""Words for readers who never ran the product: what each term means, and prose without its commands."""

import re

from market.wording import CAUSE_MEANINGS, cause_name

TERMS: dict[str, tuple[str, str]] = {
    # Each term's name, a pattern for its forms, and its meaning.
    "site": ("sites?", "One operator's transmitter, at one place."),
    "channel": ("channels?", "A band of radio frequencies. With one more, a site can carry more traffic."),
    "lease": ("leas(e|es|ed|ing)", "One site's use of one channel that belongs to someone else."),
    "round": ("rounds?", "One auction, in which sites bid for channels and owners offer them."),
    "term round": (
        "term rounds?|for the term",
        "A round whose leases last a set time, the term. Rounds in between lease what is still free, each "
        "until the next.",
    ),
    "step": (
        "steps? (built|of capacity|counts)|built: [\\d,]+ steps?",
        "One addition to a site's capacity: a spare carrier while its operator has any, and then a new site "
        "beside it.",
    ),
    "carrier": ("carriers?", "A block of spectrum that an operator holds, and can add to a site at a cost."),
    "roaming": ("roam(s|ed|ing)?", "Traffic that a site cannot carry goes to other operators' sites nearby."),
    "total cost": (
        "total cost",
        "The value of the traffic lost, with the costs of building and of running the market. It can "
        "compare any two runs with the same demand.",
    ),
    "present value": (
        "present values?",
        "Several years' amounts as one sum today, in which later ones count for less, by a set rate.",
    ),
    "optimum": (
        "optimum",
        "The best use of the channels in a round, if all bids and asking prices are true. It is a yardstick: "
        "bidders would gain by lying to it.",
    ),
    "welfare": (
        "welfare",
        "What everyone together gains over having no market: the value of the extra traffic and of any "
        "building put off, less the costs. Payments between them cancel out.",
    ),
    "DA²": (
        "DA²|da2",
        "A double auction: both buyers and sellers name prices, and nearby sites are grouped.",
    ),
    "seed": (
        "seeds?",
        "Fixes the luck of a run, such as its loads and faults. Another seed is another draw.",
    ),
    "variant": ("variants?", "One of the settings that are compared."),
    "replication": ("replications?", "One run of each thing compared, all on the same seed."),
    "world": ("worlds?", "One draw of all the facts that had to be assumed."),
    "confidence interval": (
        r"confidence|[\d.,]+%?( \S+)? \([−\d.,%]+ to [−\d.,%]+\)",
        "The range, often in brackets, in which the true mean is likely to lie, given the luck of the seeds.",
    ),
    "warm-up": ("warm-up", "The first days of a run, while the market settles."),
    "horizon": ("horizons?", "How long a run lasts, in simulated time."),
    "provider": ("providers?", "An operator, or an owner of channels that has no sites."),
    "auctioneer": ("auctioneer", "Runs the auctions, and keeps what buyers pay less what sellers get."),
    "lessor": ("lessors?", "An owner of channels that has no sites."),
    "lot": ("lots?", "One channel at one of its owner's sites, which that site gives up if it is sold."),
    "conflict": (
        "conflicts?",
        "Two sites conflict if they would interfere on one channel, so cannot share it.",
    ),
    "degree": ("degree(?! merge)", "The number of sites that a site conflicts with."),
    "subgraph": ("subgraphs?", "A cluster of nearby sites. DA² chooses the winners in each on its own."),
    "the cut": ("(on|across) the cut", "The conflicts between sites of different subgraphs."),
    "merge": (
        "merges?",
        "DA²'s last step. Where winners of two subgraphs conflict it drops one: at random, or by degree the "
        "one with most such conflicts.",
    ),
    "handoff": ("handoffs?", "A site's move onto a channel, off it or to another. Each has a cost."),
    "holding": ("holding", "What it costs a seller to keep a leased channel clear."),
    "wait": (
        "wait(s|ed|ing)?",
        "A stretch of rounds in which a site bids, and neither wins nor holds a channel from a term round.",
    ),
    "starved": (
        "starv(e|es|ed|ing|ation)",
        "A site starves if one of its waits reaches a set length, the setting starvation.threshold.",
    ),
    **{
        cause_name(cause): (cause_name(cause) + "(?! out)", f"A way to lose a bid: {meaning}.")
        for cause, meaning in CAUSE_MEANINGS.items()
    },
    "fairness": (
        "fairness",
        "Jain's index of win rates: 1 if all win equally often, near 0 if few win at all.",
    ),
    "fault": ("faults?", "A participant interferes with a leased channel, or delivers a poor one."),
    "anomaly": ("anomal(y|ies)", "Harm that a fault did to a site with a lease."),
    "false report": ("false reports?", "A site's complaint of harm that nobody did."),
    "verdict": (r"verdicts? (against|that)|\d+ verdicts?", "A finding of who is to blame for reported harm."),
    "careless": ("careless", "Has faults far more often than the rest, until it reforms."),
    "reputation": (
        "reputations?|scores?",
        "A score up to 1 that falls with blame and recovers. A low one handicaps bids and offers.",
    ),
    "incumbent": ("incumbents?", "A user with priority, such as a radar, for which leases must make way."),
    "efficiency": ("efficiency", "The winning bids less the winning sellers' asking prices."),
    "the bound": ("LP bound", "A ceiling on efficiency that no allocation of the channels can pass."),
    "equilibrium": ("equilibri(um|a)", "Strategies from which no provider gains by changing alone."),
    "cartel": ("cartels?", "Providers that choose their strategies together, for their joint gain."),
    "regret": ("regrets?", "How far a variant falls short of the best one in the same world."),
    "Kaplan–Meier": ("Kaplan–Meier", "A way to time something that also counts the cases cut short."),
}
_FOR_TERMINALS = {
    r"--[a-z-]+ \((\w+\.\w+)\)": r"\1",
    r"\b(with|give|More|see|add|[Uu]se) --([a-z-]+)": r"\1 “\2”",
    r"run: market sensitivity": "run a sensitivity study.",
    r"\btables/(\w+\.csv)": r"\1",
}


class Glossary:
    """Each page has its own, so that a term is explained once, where it first appears."""

    def __init__(self) -> None:
        self._unmet = dict(TERMS)

    def first_met(self, *texts: object) -> dict[str, str]:
        """The terms that are new in these texts, in the order in which they come, with their meanings."""
        text = "\n".join(map(str, texts))
        found = {name: re.search(rf"(?i)\b({forms})(?!\w)", text) for name, (forms, _) in self._unmet.items()}
        places = {name: match.start() for name, match in found.items() if match}
        return {name: self._unmet.pop(name)[1] for name in sorted(places, key=places.__getitem__)}


def without_flags(text: str) -> str:
    """Notes are written for a terminal. A page names the setting alone, which holds wherever it was run."""
    for pattern, words in _FOR_TERMINALS.items():
        text = re.sub(pattern, words, text)
    return text
