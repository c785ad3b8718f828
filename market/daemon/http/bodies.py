"""The bodies of requests. Scenarios and events are validated by a worker, in the library's own words."""

from typing import Annotated, Any

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field

Pace = Annotated[float, Field(gt=0, le=1e12, strict=True)]
Switch = Annotated[bool, Field(strict=True)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class JobBody(Body):
    name: str = Field("", max_length=200)
    """What lists call it. By default, its scenario's name."""
    paused: Switch = False
    """Wait for /resume before starting."""
    report: Switch = True
    """Write report.html at the end. If false, it is written when first asked for."""


class InputsBody(Body):
    scenario: str | dict[str, Any] = "downtown"
    """A bundled name, an uploaded TOML file, one in the data folder, or the scenario's tables."""
    set: dict[str, Any] = {}
    """Dotted keys and their values, as `--set` takes them."""


class RunBody(InputsBody, JobBody):
    pace: Pace | None = None
    """Simulated seconds per second; null for flat out."""


class ForkBody(JobBody):
    set: dict[str, Any] = {}
    """The policy from here on, as a `policy` event takes it, and `horizon`. Without it, nothing differs."""
    at: str | None = Field(None, min_length=1)
    """When the policy changes, such as `10d`. By default, where the parent stands."""
    pace: Pace | None = None
    """Null for flat out. By default the parent's, unless the fork must play its past again."""


class ResumeBody(Body):
    pace: Pace | None = None
    """A new pace; null for flat out. Leave it out to keep the pace."""


class StudyBody(JobBody):
    """Any other key of a study file may stand beside these."""

    model_config = ConfigDict(extra="allow")

    kind: str = "compare"
    """One of the `kinds` in /api/choices, such as `compare`, `tune`, `sensitivity` or `incentives`."""
    scenario: str | dict[str, Any] = "downtown"
    """As for a run, or the name of a bundled study."""
    set: dict[str, Any] = {}
    """Dotted keys and their values, for every run."""
    vary: dict[str, Any] = {}
    """Dotted keys, each with its values: a list, or text such as `15min,1h`."""
    replications: int | None = Field(None, strict=True)
    """Seeds for each variant."""


def explain(error: RequestValidationError) -> str:
    first = error.errors()[0]
    key = first["loc"][1] if len(first["loc"]) > 1 else first["loc"][0]
    if first["type"] == "extra_forbidden":
        return f'unknown key {key}. A scenario\'s settings go under "set"; /openapi.json lists the rest'
    if key == "scenario":
        return "scenario: should be a name, or an object of tables"
    if key == "body":
        return "the body should be a JSON object"
    return f"{key}: {first['msg'].removeprefix('Input ')}"
