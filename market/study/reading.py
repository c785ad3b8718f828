"""What `sites` and `traffic` share: settings from keywords, and the table of skipped rows."""

from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from market.errors import InputError
from market.inputs.reading import Account
from market.scenario.mistakes import explain
from market.scenario.section import Section

Settings = TypeVar("Settings", bound=Section)


def checked_settings(model: type[Settings], section: str, given: dict[str, Any]) -> Settings:
    """None leaves a setting at its default."""
    try:
        return model.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        sentence = explain(error, model)
        raise InputError(sentence if sentence.startswith("unknown") else f"{section}.{sentence}") from None


def skipped_table(account: Account) -> pd.DataFrame:
    rows = [(entry.reason, entry.count, entry.lines) for entry in account.skipped.values()]
    return pd.DataFrame(rows, columns=["reason", "rows", "lines"]).astype({"rows": int})
