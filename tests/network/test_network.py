import numpy as np
import pytest

from market.network.build import build_network
from market.scenario.sites import SiteSettings
from tests.inputs.samples import CLEAN, save


def network(**settings):
    return build_network(SiteSettings(**settings))


@pytest.mark.parametrize(("count", "layout"), [(250, 1), (250, 2), (250, 3), (2000, 1)])
def test_the_synthetic_downtown_is_as_dense_as_real_ones(count, layout):
    made = network(count=count, layout=layout)
    assert 10 <= made.graph.degrees.mean() <= 12
    assert np.ptp(made.positions, axis=0) == pytest.approx(5000 * (count / 250) ** 0.5, rel=0.05)
    assert len(set(made.sites)) == count and len(made.operators) == 4


def test_a_layout_is_always_the_same_and_its_conflicts_are_those_in_range():
    made = network(conflict_range="300m")
    apart = np.linalg.norm(made.positions[:, None] - made.positions, axis=2)
    assert np.array_equal(made.graph.degrees, (apart < 300).sum(axis=1) - 1)
    assert np.array_equal(made.within(2).degrees, (apart < 600).sum(axis=1) - 1)
    assert np.array_equal(made.positions, network().positions)
    assert not np.array_equal(made.positions, network(layout=2).positions)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_tiny_downtown_has_no_operator_without_sites(count):
    made = network(count=count, operators=3)
    assert set(made.operator) == set(range(len(made.operators))) == set(range(min(count, 3)))


def test_a_bare_graph_is_dealt_to_operators_and_reaches_by_hops():
    made = network(file=save("a b\nb c\nc d\nd e\n"), operators=2)
    assert sorted(np.bincount(made.operator)) == [2, 3] and "dealt" in made.notes[-1]
    assert made.within(2).degrees.tolist() == [2, 3, 4, 3, 2]


def test_a_place_is_located_in_the_sites_own_metres():
    made = network(file=save(CLEAN))
    assert made.locate(53.35, -6.26) == pytest.approx(made.positions[0])
    with pytest.raises(ValueError, match="no latitude"):
        network().locate(53.35, -6.26)
