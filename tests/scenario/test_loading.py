import tomllib

import numpy as np
import pandas as pd
import pytest

import market
from market import InputError, Scenario
from market.scenario.loading import bundled_scenarios, load_scenario

TEXT = 'description = "Café"\nhorizon = "2d"\n\n[auction]\ninterval = "1h"\n'


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_trades_and_survives_being_written(name):
    scenario = load_scenario(name)
    assert scenario.description.startswith(f"Older format {scenario.format}.") == (scenario.format < 3)
    assert Scenario.from_tables(tomllib.loads(scenario.toml())) == scenario
    assert market.simulate(name, set={"horizon": "1d"}).summary["trading_rounds"] > 0


def test_numpy_values_are_taken_as_plain_ones():
    given = {"sites.count": np.int32(40), "roaming.enabled": np.True_, "demand": {"weekly": np.ones(7)}}
    plain = {"sites.count": 40, "roaming.enabled": True, "demand": {"weekly": [1.0] * 7}}
    assert load_scenario("metro", given, np.int64(7)) == load_scenario("metro", plain, 7)
    assert load_scenario({"seed": np.int64(7)}).seed == 7
    with pytest.raises(InputError, match="seed"):
        load_scenario("metro", seed=np.True_)
    towers = pd.DataFrame({"lat": [53.3, 53.4], "lon": [-6.2, -6.3]})
    assert len(market.sites(towers, centre=towers.to_numpy()[0]).sites) == 1


def test_downtown_shows_the_defaults():
    assert load_scenario("downtown", {"name": None, "description": None}) == Scenario()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "s.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "s.toml") == load_scenario(tomllib.loads(TEXT) | {"name": "s"})


def test_a_guessed_code_page_is_noted_and_an_empty_file_refused(tmp_path, caplog):
    (tmp_path / "s.toml").write_bytes('name = "Zürich"'.encode("cp1252"))
    assert load_scenario(tmp_path / "s.toml").name == "Zürich"
    assert "read as cp1252" in caplog.text
    (tmp_path / "s.toml").write_bytes(b"")
    with pytest.raises(InputError, match="holds no settings"):
        load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("auction.interval", "1h", 3600),
        ("auction.interval", '"1h"', 3600),
        ("auction.interval", "none", 900),
        ("auction.reserve", "20", 20),
        ("auction.partition", "12", 12),
        ("reputation.enabled", "False", False),
        ("sites.centre", "[53.346,-6.2607]", (53.346, -6.2607)),
        ("sites.centre", "53.346, -6.2607", (53.346, -6.2607)),
        ("sites.centre", "53.346 -6.2607", (53.346, -6.2607)),
        ("sites.centre", "53,346 -6,2607", (53.346, -6.2607)),
        ("sites.centre", "53.346° N, 6.2607° W", (53.346, -6.2607)),
        ("sites.centre", "6.2607w 53.346n", (53.346, -6.2607)),
        ("sites.centre", "53°30'00\"N 6°15'00\"W", (53.5, -6.25)),
        ("sites.centre", "843967 6519347", (843967, 6519347)),
        ("sites.centre", "Densest", "densest"),
        ("sites.power_unit", "DBM", "dBm"),
        ("radio.conflicts", "CONTOUR", "contour"),
        ("auction.mechanism", "DA2", "da2"),
        ("auction.partition", "Tuned", "tuned"),
        ("demand.profile", "Business", "business"),
    ],
)
def test_set_takes_text_as_typed(key, text, value):
    table, name = key.split(".")
    assert getattr(getattr(load_scenario("downtown", {key: text}), table), name) == value


def test_none_restores_a_default_in_a_named_table():
    assert load_scenario("downtown", {"providers.X.load": "none"}).providers["X"].load == 1


def test_set_reaches_names_with_dots_and_places_in_lists():
    scenario = load_scenario("crowd", {'providers."T.V."."lessor"': "true", "events.0.factor": "2"})
    assert scenario.providers["T.V."].lessor and scenario.events[0].factor == 2


def test_files_are_relative_to_the_scenario_or_with_set_to_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "home/data").mkdir(parents=True)
    for folder in (tmp_path, tmp_path / "home/data"):
        (folder / "t.csv").touch()
    (tmp_path / "home/s.toml").write_text("[sites]\nfile = 'data\\t.csv'\n")
    monkeypatch.chdir(tmp_path)
    assert load_scenario("home/s.toml").sites.file == tmp_path / "home/data/t.csv"
    assert load_scenario("home/s.toml", {"sites.file": "t.csv"}).sites.file == tmp_path / "t.csv"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"auction.intervall": "1h"},
            "downtown: unknown key auction.intervall. Did you mean auction.interval?",
        ),
        ({"interval": "1h"}, "Did you mean auction.interval?"),
        ({"auctoin.interval": "1h"}, "Did you mean auction.interval?"),
        ({"providers.X.sell": "true"}, "Did you mean providers.X.sells?"),
        ({"auction.interval": "0min"}, "auction.interval: should be greater than 0"),
        ({"auction.interval": "15"}, "auction.interval: 15 is not a duration with a unit"),
        ({"auction.interval": "10s"}, "Shorten auction.delay"),
        ({"auction.merge": "rand"}, "auction.merge: should be 'random' or 'degree', not 'rand'"),
        (
            {"auction.partition": "0"},
            "auction.partition: should be 'auto', 'balanced', 'eigengap' or 'tuned', or should be",
        ),
        ({"auction.fixed_cost": "nan"}, "auction.fixed_cost: should be a finite number"),
        ({"auction.fixed_cost": "true"}, "auction.fixed_cost: should be a number"),
        ({"sites.centre": "53.3N 6.2S"}, "is not a latitude and a longitude"),
        ({"sites.centre": "53.3"}, "is not a latitude and a longitude"),
        ({"sites.centre": "1,2,3"}, "is not a latitude and a longitude"),
        ({"a." * 5000 + "a": "1"}, "nested too deeply"),
        ({"auction.options": "{" + "a." * 5000 + "a = 1}"}, "nested too deeply"),
        ({"auction": "3"}, "auction: should be a table of keys"),
        ({"seed.x": "3"}, "seed.x: there is no 'x'"),
        ({"horizon": "0d"}, "horizon: should be greater than 0"),
        ({"horizon": "900y", "auction.interval": "1min"}, "past the limit of 100,000,000"),
        ({"demand.step": "7min"}, "demand.step: must divide an hour"),
        ({"demand.profile": "[1,2]"}, "demand.profile: needs 24 numbers"),
        ({"demand.profile": "busines"}, "Did you mean 'business'?"),
        ({"sites.count": "9999999"}, "sites.count: should be less than or equal to"),
        ({"sites.file": "nowhere.csv"}, "sites.file: there is no file nowhere.csv"),
        (
            {"events": [{"kind": "crowed", "at": "1h"}]},
            "events.0: there is no kind 'crowed'. Did you mean 'crowd'?",
        ),
        ({"events": [{"kind": "reform", "at": "1h", "sight": "a"}]}, "unknown key events.0.sight"),
        ({"events": [{"kind": "reform"}]}, "events.0.at: is missing"),
        ({"name": "1.10"}, "name: a name that looks like a decimal number needs double quotes"),
        ({"sites.file": "~no such user/a.csv"}, "sites.file: there is no file"),
        ({"sites.file": "a" * 300}, "sites.file: there is no file"),
        ({"seed": "9" * 5000}, "seed: should be a whole number"),
        ({"regions.a.position": "[true, 5]"}, "regions.a.position.0: should be a number"),
        (
            {"events": [{"kind": "policy", "at": "1h", "set": {"starvation.threshold": "1h"}}]},
            "cannot change",
        ),
        ({"format": "4"}, "format 4 is from a later release"),
        ({"auction.term": "0s"}, "auction.term: must be longer than 0"),
        ({"auction.term": "10s"}, "shorter than delay"),
        ({"investment.site_cost": -1}, "investment.site_cost: should be greater than or equal to 0"),
        ({"investment.life": "0y"}, "investment.life: should be greater than 0"),
        ({"investment.review": "36h"}, "whole number of days"),
        ({"discount_rate": "150%"}, "discount_rate: should be less than or equal to 1"),
        ({"providers.X.capacity": 0}, "channels = 0"),
    ],
)
def test_a_mistake_names_its_key_and_cause(changes, words):
    with pytest.raises(InputError) as error:
        load_scenario("downtown", changes)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[auction]\ninterval = 15min", r"line 2.*straight quotes"),
        ('[sites]\nfile = "C:\\data\\t.csv"', "Windows path in single quotes"),
        ("seed =\xa01", "no-break space"),
        ("```toml\nseed = 1\n```", "Take out the lines"),
        ("seed = " + "[" * 5000, "nested too deeply"),
        ("a." * 20_000 + "a = 1", "nested too deeply"),
        ("[" + '"a b" . ' * 20_000 + "a]", "nested too deeply"),
        ("a = " + ("{" + "a." * 50 + "a = ") * 50 + "1" + "}" * 50, "nested too deeply"),
    ],
    ids=["quotes", "path", "space", "fence", "nesting", "dots", "quoted dots", "both"],
)
def test_broken_toml_is_explained(text, words, tmp_path):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "s.toml")


def test_format_0_is_format_1_with_a_note(caplog):
    assert load_scenario({"format": 0}) == load_scenario({"format": 1})
    assert caplog.text.count("taken as format 1") == 1


def test_plug_ins_and_events_are_named_in_any_case():
    def summary(case):
        names = {
            "auction.mechanism": "clock",
            "reputation.rule": "penalty",
            "providers.Lessor 1.strategy": "shade",
        }
        events = [{"kind": case("reform"), "at": "1h"}]
        changes = {key: case(name) for key, name in names.items()} | {"events": events}
        return market.simulate(case("downtown"), set=changes | {"horizon": "2h", "sites.count": 30}).summary

    assert summary(str.upper) == summary(str.lower)


@pytest.mark.parametrize("again", [{"every": "15min"}, {"rate": 96}])
def test_visits_that_would_pile_up_are_refused_unless_a_folder_holds_them(again):
    tables = {"horizon": "20d", "events": [{"kind": "incumbent", "at": "0s", "duration": "1y"} | again]}
    with pytest.raises(InputError, match="365d each time, so 1,920 visits would overlap"):
        load_scenario(tables)
    assert load_scenario(tables, stored=True).events == load_scenario(tables, {"horizon": "1d"}).events


def test_a_rate_or_a_share_may_be_written_in_per_cent():
    keys = "demand.growth", "discount_rate", "roaming.share", "faults.careless_share", "capacity.utilisation"
    written, plain = (load_scenario({}, dict.fromkeys(keys, value)) for value in ("12.5%", 0.125))
    assert written.tables() == plain.tables()


def test_leases_of_one_round_stay_so_when_format_3_is_stored():
    scenario = load_scenario("metro", {"auction.term": "Round"})
    assert load_scenario(scenario.tables()).auction.term == 0 < load_scenario("metro").auction.term
