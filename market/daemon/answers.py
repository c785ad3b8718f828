"""A worker's answer to an order: a value, or a refusal that a route can pass on."""

import traceback
from collections.abc import Callable
from typing import Any

from market.daemon.line import Line, Order
from market.daemon.refusals import Refusal
from market.errors import InputError, MarketError


def answer(line: Line, order: Order, work: Callable[[], Any]) -> Exception | None:
    """Returns the error, unless it was only the request's fault."""
    try:
        line.send(answers=order.number, value=work())
    except Exception as error:
        status, message = _status(error), str(error)
        if not isinstance(error, MarketError | OSError):
            traceback.print_exc()
            message = f"{type(error).__name__}: {error}"
        line.send(answers=order.number, status=status, error=message)
        return None if isinstance(error, Refusal | InputError) else error
    return None


def _status(error: Exception) -> int:
    if isinstance(error, Refusal):
        return error.status
    if isinstance(error, InputError):
        return 422
    return 507 if isinstance(error, OSError) or isinstance(error.__cause__, OSError) else 500
