"""Pydantic's validation errors as one sentence that names the key and the mend."""

import difflib
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from market.errors import InputError, suggestion
from market.scenario.overrides import plain
from market.scenario.section import Section


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    mistakes = error.errors(include_url=False)
    # A mistyped key often causes the other errors.
    first = next((m for m in mistakes if m["type"] == "extra_forbidden"), mistakes[0])
    path, table = _locate(first["loc"], model)
    key = ".".join(path)
    if first["type"] == "extra_forbidden":
        return f"unknown key {key}. {_nearest_key(path, first['input'], table, model)}"
    # A union fails once for each of its members.
    causes = dict.fromkeys(_cause(m) for m in mistakes if _locate(m["loc"], model)[0] == path)
    sentence = ", or ".join(causes)
    if first["type"] not in ("value_error", "missing") and not isinstance(first["input"], dict):
        sentence += f", not {_abridged(first['input'])}"
    return f"{key}: {sentence}" if key else sentence


def sections_of(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models that a field's type mentions, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from sections_of(argument)


def _locate(location: tuple[int | str, ...], model: type[BaseModel]) -> tuple[list[str], type[BaseModel]]:
    """The user's own key, without the names that pydantic gives to union members, and its table's model."""
    path: list[str] = []
    parts = list(location)
    while parts:
        path.append(str(parts.pop(0)))
        field = model.model_fields.get(path[-1])
        inner = list(sections_of(field.annotation)) if field else []
        if not inner:
            return path + [str(part) for part in parts if isinstance(part, int)], model
        if field and parts and field.annotation not in inner and type(None) not in get_args(field.annotation):
            path.append(str(parts.pop(0)))  # A name or a place in a list.
        if parts and len(inner) > 1:
            kind = parts.pop(0)
            inner = [m for m in inner if kind in get_args(m.model_fields["kind"].annotation)]
        model = inner[0]
    return path, model


def _nearest_key(path: list[str], value: object, table: type[BaseModel], model: type[BaseModel]) -> str:
    prefix = "".join(f"{part}." for part in path[:-1])
    near = difflib.get_close_matches(path[-1], table.model_fields, n=1)
    elsewhere = [
        f"{name}.{path[-1]}"
        for name, field in model.model_fields.items()
        if isinstance(field.default, BaseModel) and path[-1] in type(field.default).model_fields
    ]
    if elsewhere and not isinstance(value, dict):
        return f"Did you mean {' or '.join(elsewhere)}?"
    if near and isinstance(value, dict) and len(value) == 1:
        return f"Did you mean {prefix}{near[0]}.{next(iter(value))}?"
    return f"Did you mean {prefix}{near[0]}?" if near else suggestion(path[-1], table.model_fields)


def _cause(mistake: ErrorDetails) -> str:
    match mistake["type"]:
        case "missing":
            return "is missing"
        case "union_tag_not_found":
            return 'needs a kind, such as kind = "crowd"'
        case "union_tag_invalid":
            kinds = mistake["ctx"]["expected_tags"].replace("'", "").split(", ")
            return f"there is no kind {mistake['ctx']['tag']!r}. {suggestion(mistake['ctx']['tag'], kinds)}"
        case "model_type" | "dict_type" | "model_attributes_type":
            return "should be a table of keys"
        case "tuple_type":
            return "should be a list in square brackets"
    message = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return message.replace("a valid ", "a ").replace("a integer", "a whole number").replace("Tuple ", "")


def _abridged(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"


Settings = TypeVar("Settings", bound=Section)


def checked_settings(model: type[Settings], section: str, given: dict[str, Any]) -> Settings:
    """None leaves a setting at its default."""
    try:
        return model.model_validate({key: plain(value) for key, value in given.items() if value is not None})
    except ValidationError as error:
        sentence = explain(error, model)
        raise InputError(sentence if sentence.startswith("unknown") else f"{section}.{sentence}") from None
