"""A request that the daemon turns down, with the status that says why."""

from http import HTTPStatus

from market.errors import MarketError


class Refusal(MarketError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = HTTPStatus(status)
