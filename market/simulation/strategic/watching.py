"""The watch for hidden state on a policy's plug-ins."""

from typing import Any

from market.auction.round import Round
from market.inputs.account import WARNING
from market.plugins.hidden_state import Watch


class Watches:
    """Of those plug-ins that are not built in. It is false if there are none."""

    def __init__(self) -> None:
        self._of_mechanism: dict[bool, Watch] = {}
        self._others: list[Watch] = []

    def __bool__(self) -> bool:
        return bool(self._of_mechanism or self._others)

    def add_mechanism(self, mechanism: Any, name: str, for_term: bool) -> None:
        mend = "Its outcome must follow from the round alone"
        self._of_mechanism[for_term] = Watch(mechanism, f"The mechanism {name}", mend)

    def add_rule(self, rule: Any, name: str) -> None:
        self._others.append(Watch(rule, f"The reputation rule {name}", "Keep it in the evidence"))

    def add_strategy(self, strategy: Any, name: str, provider: str) -> None:
        mend = "Keep it in situation.memory, and draw from situation.seed"
        self._others.append(Watch(strategy, f"The strategy {name} of {provider}", mend))

    def before_round(self, round: Round, for_term: bool) -> None:
        if watch := self._of_mechanism.get(for_term):
            watch.before_round(
                (round.graph, round.prior, round.regions, round.lots, round.present, round.subgraphs)
            )
        for watch in self._others:
            watch.before_round()

    def warnings(self) -> list[str]:
        found = (watch.finding() for watch in (*self._of_mechanism.values(), *self._others))
        return [WARNING + finding for finding in found if finding]
