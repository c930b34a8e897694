from fractions import Fraction

import pytest
import sympy

from feyn2stoch import series

ALL_ROUTES = "feynman,stochastic,interpolation,recursion"
t, phi = sympy.symbols("t phi")


def values(**options):
    return [term.value for term in series(**options).terms]


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, "1 -3 24 -297 4896"),
        ({"normalization": "factorial"}, "1 -1/2 2/3 -11/8 34/9"),
        ({"mass2": 2}, "1/2 -3/8 3/4 -297/128 153/16"),
        ({"observable": "phi^4 - 2"}, "1 -24 297 -4896 100278"),
    ],
)
def test_every_route(options, wanted):
    terms = series(order=4, expansion=ALL_ROUTES, **options).terms
    for route in ALL_ROUTES.split(","):
        assert [str(getattr(term, route)) for term in terms] == wanted.split()


def test_log_z():
    found = series(legs=0, order=4, normalization="factorial", expansion="feynman,recursion")
    assert [str(term.feynman) for term in found.terms] == ["-1/8", "1/12", "-11/96", "17/72"]
    assert all(term.recursion == term.feynman for term in found.terms)


@pytest.mark.parametrize("by_diagram", [False, True])
@pytest.mark.parametrize("legs", [1, 2, 3])
def test_mixed_theories(legs, by_diagram):
    options = {"theory": "2,3,5", "legs": legs, "mass2": "3/2", "by_diagram": by_diagram}
    terms = series(expansion=ALL_ROUTES, **options).terms
    assert all(u.feynman == u.stochastic == u.interpolation == u.recursion for u in terms)
    assert sum(term.value != 0 for term in terms) > 5


def test_a_phi2_vertex_shifts_the_mass():
    g2, g4, m2 = sympy.symbols("g2 g4 m2")
    shifted = series(order=1, mass2="m2").sympy().subs({m2: 1 + g2, "g": g4})
    found = series(theory="phi2+phi4", order=3).sympy()
    assert found.coeff(g4, 1) == shifted.diff(g4).series(g2, 0, 3).removeO()


def test_filters():
    assert values(no_self_loops=True, order=3) == [1, 0, 6, -54 - 18]
    assert values(one_pi=True, order=2) == [1, -3, 15]
    assert values(legs=4, connected=True, expansion="recursion") == [0, -6, 126, -2682]


def test_the_recursion_goes_on_where_diagrams_get_slow():
    found = series(theory="phi8", order=40)
    assert found.terms[1].stochastic == found.terms[1].feynman == -105
    assert found.terms[40].feynman is None and found.terms[40].recursion > 10**100


def test_unequal_times():
    wanted = ["exp(-t)", "-3*(1+t)*exp(-t)", "(45/2 + 27*t + 9*t**2/2)*exp(-t) + 3*exp(-3*t)/2"]
    found = values(times="t,0", order=2)
    assert [sympy.expand(a - sympy.sympify(b)) for a, b in zip(found, wanted, strict=True)] == [
        0,
        0,
        0,
    ]


def test_a_finite_start():
    wanted = ["1 - exp(-2*t)", "-3 + 12*t*exp(-2*t) + 3*exp(-4*t)"]
    assert values(start=0, order=1) == list(map(sympy.sympify, wanted))


def test_a_finite_start_obeys_the_fokker_planck_equation():
    """d⟨Φ²⟩/dt = 2 − 2m²⟨Φ²⟩ − 2g₃⟨Φ³⟩ − 2g₄⟨Φ⁴⟩, order by order."""
    g3, g4 = sympy.symbols("g3 g4")

    def moment(legs, order):
        return series(theory="3,4", legs=legs, order=order, start=0, mass2=2).sympy()

    change = 2 - 4 * moment(2, 2) - 2 * g3 * moment(3, 1) - 2 * g4 * moment(4, 1)
    assert sympy.expand(moment(2, 2).diff(t) - change) == 0


def test_times_on_both_sides_of_a_number():
    shifted, plain = values(times="t,1", order=2), values(times="t,0", order=2)
    for time in (sympy.Rational(1, 3), 3):
        assert [
            (a.subs(t, time) - b.subs(t, abs(time - 1))).expand()
            for a, b in zip(shifted, plain, strict=True)
        ] == [0] * 3


def test_parts_add_up(cli):
    for term in cli.json("series --by-diagram --expansion feynman,stochastic,interpolation")[
        "terms"
    ]:
        forests = [forest for diagram in term["diagrams"] for forest in diagram["forests"]]
        for parts, route in [
            (term["diagrams"], "feynman"),
            (forests, "stochastic"),
            (term["trees"], "interpolation"),
        ]:
            assert sum(Fraction(part[route]) for part in parts) == Fraction(term["value"])


def test_a_huge_mass():
    assert series(mass2="1e100", order=1).terms[1].feynman * 10**300 == -3
