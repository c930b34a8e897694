"""Published and independently computed counts."""

from collections import Counter
from fractions import Fraction
from math import factorial

import pytest

from feyn2stoch import count, enumerate_diagrams

PHI4_MAPS = [1, 3, 24, 297, 4896, 100278, 2450304, 69533397, 2247492096, 81528066378]  # A292186


@pytest.mark.parametrize(
    ("options", "graphs"),
    [
        ({"order": "0-7"}, [1, 1, 3, 10, 39, 174, 853, 4632]),  # OEIS A352174
        ({"order": "1-7", "one_pi": True}, [1, 2, 5, 18, 82, 415, 2395]),  # FORM from order 6
        ({"order": "1-5", "no_self_loops": True}, [0, 1, 2, 7, 27]),
        ({"order": "1-5", "no_tadpoles": True}, [0, 1, 1, 5, 17]),
        ({"order": "1-4", "legs": 4, "connected": True}, [1, 7, 42, 255]),  # FeynGraph
        ({"order": "1-4", "legs": 4, "connected": True, "unlabeled_legs": True}, [1, 2, 8, 37]),
        ({"order": "1-7", "legs": 0}, [1, 2, 4, 10, 28, 97, 359]),  # OEIS A085549
        ({"order": "2-10", "legs": 0, "theory": 3}, [2, 0, 5, 0, 17, 0, 71, 0, 388]),  # A005967
        ({"content": "3:2,4:1"}, [22]),
    ],
)
def test_graphs(options, graphs):
    assert [row.graphs for row in count(**options)] == graphs


@pytest.mark.parametrize("maps_only", [False, True])
@pytest.mark.parametrize(
    ("options", "maps"),
    [
        ({"order": "0-6"}, PHI4_MAPS[:7]),
        ({"order": "0-3", "legs": 4}, [3, 24, 297, 4896]),
        ({"order": "0-3", "legs": 4, "connected": True}, [0, 6, 126, 2682]),
        ({"order": "1-7", "legs": 1, "theory": 3}, [1, 0, 5, 0, 60, 0, 1105]),  # OEIS A062980
        ({"content": "3:2,4:1"}, [125]),
        ({"content": "3:2,4:1", "connected": True}, [109]),
        ({"order": "2-3", "genus": 0}, [18, 135]),
        ({"order": "2-3", "genus": 1}, [6, 162]),
    ],
)
def test_maps(options, maps, maps_only):
    rows = list(count(maps=maps_only, **options))
    assert [row.maps for row in rows] == maps
    assert all((row.graphs is None) == maps_only for row in rows)


def test_maps_at_a_high_order():
    rows = list(count(maps=True, order="0-300"))
    assert [row.maps for row in rows[:10]] == PHI4_MAPS
    assert rows[300].maps > factorial(300)


def test_multiplicities_of_appendix_a():
    assert [d.multiplicity for d in enumerate_diagrams()] == [1, 3, 9, 9, 6]
    assert Counter(d.multiplicity for d in enumerate_diagrams(order=3)) == {27: 5, 54: 2, 18: 3}


def test_forests_and_stochastic_maps():
    rows = list(count(expansion="stochastic", order="0-5"))
    assert [row.forests for row in rows] == [1, 2, 14, 96, 856, 9186]
    assert [row.stochastic_maps for row in rows] == [1, 6, 105, 3150, 135135, 7567560]
    closed = count(expansion="stochastic", maps=True, order="0-5")
    assert [row.stochastic_maps for row in closed] == [row.stochastic_maps for row in rows]


def test_vacuum_weights_are_the_terms_of_log_z():
    weights = [row.maps / 6**row.order for row in count(legs=0, order="1-4")]
    assert weights == [Fraction(1, 8), Fraction(1, 12), Fraction(11, 96), Fraction(17, 72)]


@pytest.mark.parametrize("options", [{"theory": 12, "order": 4}, {"theory": 30, "order": 2}])
def test_counts_beyond_64_bits(options, cli):
    [listed], [closed] = count(**options), count(maps=True, **options)
    assert listed.maps == closed.maps > 2**64
    lines = cli.out("enumerate --format edges --theory {theory} --order {order}".format(**options))
    assert sum(int(line.split()[0]) for line in lines.splitlines()) == closed.maps
