from fractions import Fraction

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
    assert [a + b for a, b in zip(sums.partial, sums.rest)] == pytest.approx([sums.exact] * 5)


@pytest.mark.parametrize(
    "options", [{}, {"legs": 0}, {"legs": 4, "connected": True}, {"theory": 6}]
)
def test_borel_pade_approaches_the_exact_value(options):
    sums = series(coupling=Fraction(1, 10), order=30, expansion="recursion", **options).sums
    assert sums.borel_pade == pytest.approx(sums.exact, rel=1e-4)
