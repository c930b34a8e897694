import re
from fractions import Fraction
from math import hypot
from random import Random

import numpy as np
import pytest

from feyn2stoch import series


def test_sums_and_rest_terms():
    sums = series(coupling="0.1", order=2, expansion="interpolation").sums
    assert sums.partial == (1, 0.7, 0.94)
    assert sums.exact == pytest.approx(0.817561403867, abs=1e-12)
    assert sums.rest == pytest.approx([-0.182438596133, 0.117561403867, -0.122438596133], abs=1e-12)


def test_sum_plus_rest_is_exact_in_a_mixed_theory():
    options = {"theory": "3,4", "observable": "phi + phi^3", "mass2": "3/2", "order": 4}
    sums = series(coupling="g3=0.2,g4=0.3", expansion="interpolation", **options).sums
    assert [a + b for a, b in zip(sums.partial, sums.rest, strict=True)] == pytest.approx(
        [sums.exact] * 5
    )


@pytest.mark.parametrize(
    "options", [{}, {"legs": 0}, {"legs": 4, "connected": True}, {"theory": 6}]
)
def test_borel_pade_approaches_the_exact_value(options):
    sums = series(coupling=Fraction(1, 10), order=30, expansion="recursion", **options).sums
    assert sums.borel_pade == pytest.approx(sums.exact, rel=1e-4)


def test_the_error_of_borel_pade_covers_the_truth_and_is_not_idle():
    random, pulls = Random(0), []
    for _ in range(24):
        options = {
            "theory": random.choice([4, 6, 8]),
            "legs": random.choice([0, 2, 4]),
            "order": random.randint(2, 10),
        }
        sums = series(
            coupling=f"{10 ** random.uniform(-2, 2):.2g}", expansion="recursion", **options
        ).sums
        pulls.append(abs(sums.borel_pade - sums.exact) / sums.borel_pade_error)
    assert np.mean(np.array(pulls) < 3) >= 0.95 and np.median(pulls) > 0.1


def test_strong_coupling_shows_no_digits_that_it_lacks(cli):
    assert re.search(
        r"Padé +0\.\d{2,3} ± 0\.0\d\d\n",
        cli.out("series --coupling 100 --order 10 --expansion recursion"),
    )


def test_a_vertex_that_is_switched_off_changes_nothing():
    options = {"order": 10, "expansion": "recursion"}
    mixed = series(theory="4,6", coupling="g4=1,g6=0", **options).sums
    assert mixed.borel_pade == series(coupling=1, **options).sums.borel_pade


def test_loops_leave_out_what_lies_beyond_and_sum_by_loops():
    found = series(theory="3,4", loops="0-2", coupling="g3=0.1,g4=0.01", connected=True)
    assert {4: 3} not in [term.content for term in found.terms]
    one_loop = 4 * 0.1**2 - 3 * 0.01
    assert (found.sums.by, len(found.sums.partial)) == ("loops", 3)
    assert found.sums.partial[:2] == pytest.approx([1, 1 + one_loop])
    assert abs(found.sums.borel_pade - found.sums.exact) < 3 * found.sums.borel_pade_error


def test_a_sum_of_sampled_terms_carries_its_error(cli):
    line = "series --model continuum --mass2 0 --omega 1 --order 1 --coupling 0.1"
    found = cli.json(line)
    errors = [term["feynman_error"] for term in found["terms"]]
    assert found["sums"]["partial_error"] == pytest.approx(
        [errors[0], hypot(errors[0], errors[1] / 10)]
    )
    assert re.search(r"\n +1 +0\.6\d+ ± ", cli.out(line))
