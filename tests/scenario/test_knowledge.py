from typing import get_args

import pytest

import market
from docs import generate
from market.scenario.events import Event
from market.scenario.knowledge import KNOWLEDGE, is_choice, knowledge_of, value_at
from market.scenario.mistakes import sections_of
from market.scenario.section import Section
from market.study.sensitivity.ranges import read_assumption

RANGED = [key for key, known in KNOWLEDGE.items() if known.plausible]


def every_key():
    for name, field in market.Scenario.model_fields.items():
        if isinstance(field.default, Section):
            yield from (f"{name}.{key}" for key in type(field.default).model_fields)
        elif tables := get_args(get_args(Event)[0]) if name == "events" else [*sections_of(field.annotation)]:
            yield from (f"{name}.*.{key}" for table in tables for key in table.model_fields)
        else:
            yield name


def test_every_setting_has_an_entry_and_every_entry_a_setting():
    assert set(every_key()) == set(KNOWLEDGE), "say what is known of it in market/scenario/knowledge.py"


def test_a_default_with_a_basis_gives_its_reason():
    assert [key for key, known in KNOWLEDGE.items() if known.basis and not known.reason] == []
    assert {need for known in KNOWLEDGE.values() for need in known.needs} <= set(KNOWLEDGE)


@pytest.mark.parametrize("format", [1, 2, 3])
def test_every_range_is_sound_and_holds_its_default(format):
    usual = market.Scenario(format=format)
    for key in RANGED:
        assumption, default = read_assumption(key, "plausible", usual, usual.changed), value_at(usual, key)
        switched_off = key in KNOWLEDGE[key].needs and not default
        switched_off |= default is None and format < KNOWLEDGE[key].sampled_from_format
        assert switched_off or assumption.low <= default <= assumption.high, key


def test_keys_within_named_tables_and_options_are_known():
    choices = ['providers."A.B".strategy', "providers.X.options.factor", "auction.options.steps", "auction"]
    facts = ["providers.X.load", "regions.west.radius", "events.0.factor", "handoff", "horizon", "sites.file"]
    assert all(map(is_choice, choices)) and not any(map(is_choice, facts))
    assert knowledge_of("demand.spread").basis == "measured"


def test_the_settings_page_gives_both_formats_and_the_ranges():
    rows = {line.split("`")[1]: line for line in generate.settings() if line.startswith("| `")}
    assert '`"site"` (before format 2: `"town"`)' in rows["scope"] and "| choice |" in rows["scope"]
    assert "| fact, assumed | `0.02..2`. No public figure" in rows["retune_cost"]
