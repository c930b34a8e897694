"""Sweep the dimension up to where each kind of integral diverges, against quadrature."""

from functools import partial

import mpmath
import pytest
from mpmath import gamma, mpf, pi

from feyn2stoch import InputError, series

GAPS = ["0.3", "0.01", "0.00001"]


def from_zero(function, power):
    """∫ u^{power − 1} f(u) du, with the part of f(0) below 1 done exactly."""
    at_zero = function(mpf(10) ** -40)
    near = mpmath.quad(lambda u: u ** (power - 1) * (function(u) - at_zero), [0, 0.01, 1])
    return (
        at_zero / power + near + mpmath.quad(lambda u: u ** (power - 1) * function(u), [1, 5, 60])
    )


def mass_term_in_a_trap(d):
    """−tr(1/A)/2, where tr e^{−uA} = e^{−u} (2 sinh u)^{−d}."""
    return -from_zero(lambda u: mpmath.exp(-u) * (u / 2 / mpmath.sinh(u)) ** d, 1 - d) / 2


def free_spectrum(d):
    """∫ 2 sin(2u)/2 e^{−u} (4πu)^{−d/2} du."""
    return gamma(1 - d / 2) * mpmath.im((1 - 2j) ** (d / 2 - 1)) / (4 * pi) ** (d / 2)


def free_slope(d):
    return gamma(2 - d / 2) / (4 * pi) ** (d / 2)


def tadpole(d):
    return -3 * gamma(1 - d / 2) / (4 * pi) ** (d / 2)


def sunset(d, moment=0):
    """∫ d^dx G(x)³, and with (−x²/2d) for its derivative by p²."""
    index = d / 2 - 1
    sphere = 2 * pi ** (d / 2) / gamma(d / 2)

    def smooth(r):
        return (r**index * mpmath.besselk(index, r) / (2 * pi) ** (d / 2)) ** 3

    return 6 * sphere * from_zero(smooth, d - 6 * index + 2 * moment) * (-1 / (2 * d)) ** moment


SUNSET = {"graph": "sunset", "momentum": 0, "amputated": True}
KINDS = {
    "trap": (1, mass_term_in_a_trap, {"legs": 0, "order": 1, "omega": 1, "theory": "phi2"}),
    "spectrum": (4, free_spectrum, {"order": 0, "frequency": 2}),
    "slope": (4, free_slope, {"order": 0, "frequency": 0, "response": True, "derivative": "iw"}),
    "tadpole": (2, tadpole, {"order": 1, "momentum": 0, "amputated": True}),
    "sunset": (3, sunset, SUNSET),
    "sunset's slope": (4, partial(sunset, moment=1), {**SUNSET, "derivative": "p2"}),
}


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("kind", KINDS)
def test_up_to_the_edge(kind, gap):
    edge, exact, options = KINDS[kind]
    dim = edge - float(gap)
    routes = "feynman" if "sunset" in kind or kind == "trap" else "feynman,stochastic"
    term = series(model="continuum", dim=str(dim), expansion=routes, **options).terms[-1]
    with mpmath.workdps(20):
        wanted = float(exact(edge - mpf(gap)))
    for route in routes.split(","):
        error = getattr(term, f"{route}_error")
        assert abs(getattr(term, route) - wanted) < 4 * error + 1e-9 * abs(wanted)
        assert error < 0.004 * abs(wanted)


@pytest.mark.parametrize("kind", KINDS)
def test_at_the_edge(kind):
    edge, _, options = KINDS[kind]
    with pytest.raises(InputError, match="diverges"):
        series(model="continuum", dim=edge, **options)


def test_the_centre_of_a_trap():
    """−(3/4) ∫ G(x, x)², which diverges from d = 4/3."""
    term = series(model="continuum", dim=1.3, legs=0, order=1, omega=1, precision=0.2).terms[-1]
    assert abs(term.feynman + 5.677) < 4 * term.feynman_error + 0.001


@pytest.mark.parametrize(
    "flags",
    [
        "--dim 4/3 --legs 0 --order 1 --omega 1",
        "--dim 2 --legs 0 --order 2 --omega 1 --renormalize",
        "--dim 3 --start 0 --times 1,1 --order 0",
        "--dim 2 --period 0.3 --at 0.1,0 --at 0.4,0 --order 0",
        "--dim 3 --renormalize",
    ],
)
def test_what_diverges_is_refused(cli, flags):
    assert "diverges" in cli.refusal(f"series --model continuum {flags}")


def test_the_response_to_a_steady_force():
    terms = series(model="continuum", frequency=0, response=True, order=1).terms
    assert [float(term.feynman) for term in terms] == [1 / 2, -3 / 8]
