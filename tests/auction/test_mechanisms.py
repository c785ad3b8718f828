import sys

import pytest

from market.auction.mechanisms import load_mechanism, mechanism_names, supports_regions

MINE = """
class Mine:
    def __init__(self, merge="none", fee=0):
        self.merge, self.fee = merge, 1 / (fee + 1)
    def clear(self, round): ...

def anything(**options):
    return Mine(options)

class Idle: ...
NUMBER = 3
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(MINE)
    (tmp_path / "my_slip.py").write_text("def (")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    sys.modules.pop("my_rules", None)


@pytest.mark.parametrize("name", ["da2", "tdsa", "trust", "district", "clock"])
def test_every_built_in_loads_with_the_standard_settings(name):
    settings = {"partition": 4, "subgraph_size": None, "grouping": "prior", "regroup_every": 2}
    assert type(load_mechanism(name, merge="random", **settings)).__name__.lower() == name
    assert name in mechanism_names()


def test_a_module_in_the_working_directory_gets_only_the_settings_it_names(mine):
    path = list(sys.path)
    mechanism = load_mechanism("my_rules:Mine", {"fee": 1}, merge="random", partition="auto")
    assert (mechanism.merge, mechanism.fee) == ("random", 0.5)
    assert load_mechanism("my_rules:anything", {"x": 1}, merge="random").merge == {"x": 1}
    assert not supports_regions(mechanism)
    assert supports_regions(load_mechanism("da2"))
    assert sys.path == path


def test_an_entry_point(mine, monkeypatch):
    (info := mine / "my_rules-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-rules\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[market.mechanisms]\nmine = my_rules:Mine\nda2 = my_rules:Mine\n")
    monkeypatch.syspath_prepend(mine)
    assert mechanism_names()[-1] == "mine"
    assert type(load_mechanism("mine")).__name__ == "Mine"
    assert type(load_mechanism("da2")).__name__ == "DA2"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("TSDA", {}, "Did you mean 'tdsa'"),
        ("vickrey", {}, "Choose from: da2, tdsa"),
        ("da2", {"partitions": 3}, "Did you mean 'partition'"),
        ("da2", {"partition": -1}, "partition must be"),
        ("my_rules:Mien", {}, "Did you mean 'Mine'"),
        ("my_rules:Mine", {"fee": -1}, "ZeroDivisionError"),
        ("my_rules:Idle", {}, "needs a method clear"),
        ("my_rules:Idle", {"fee": 1}, "It takes none"),
        ("my_rules:NUMBER", {}, "class or a function"),
        ("my_rules.py:Mine", {}, "write mine:Mine"),
        ("my_slip:Mine", {}, "SyntaxError"),
        ("nowhere_at_all:Mine", {}, "working directory"),
    ],
)
def test_a_failure_says_what_to_mend(mine, name, options, message):
    with pytest.raises(ValueError, match=message):
        load_mechanism(name, options)
