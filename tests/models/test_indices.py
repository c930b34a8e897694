"""Fields with indices, against the same theories with each component written out."""

import re
from itertools import product

import pytest
import sympy

from feyn2stoch import InputError, decompose, enumerate_diagrams, series

CUBIC = "u*sum(phi[i]^2)^2 + v*sum(phi[i]^4)"
CHIRAL = "g*sum(phi[a,i]*phi[a,j]*phi[b,i]*phi[b,j])"
WRITTEN_CHIRAL = "+".join(
    f"g*p{a}{i}*p{a}{j}*p{b}{i}*p{b}{j}" for a, b, i, j in product("xy", repeat=4)
)


def values(**options):
    return {
        tuple(term.content.items()): (term.feynman, term.stochastic)
        for term in series(expansion="feynman,stochastic", **options).terms
    }


@pytest.mark.parametrize(
    ("indexed", "named"),
    [
        (("phi[2]", CUBIC), ("a,b", "u*(a^2 + b^2)^2 + v*(a^4 + b^4)")),
        (
            ("phi[2]", "u*sum(phi[i]^2)^2 - u*sum(phi[i]^4)"),
            ("a,b", "2*u*a^2*b^2"),
        ),
        (("phi[2,2]", CHIRAL), ("pxx,pxy,pyx,pyy", WRITTEN_CHIRAL)),
        (
            ("phi[2],s", "2*s^2 + g*s*sum(phi[i]^2) + h*sum(phi[i])^3"),
            ("a,b,s", "2*s^2 + g*s*(a^2 + b^2) + h*(a + b)^3"),
        ),
        (
            ("z[2]", "g*sum(abs(z[i])^2)^2 + h*sum(z[i]^2)*sum(conj(z[i])^2)"),
            ("a,b", "g*(abs(a)^2 + abs(b)^2)^2 + h*(a^2 + b^2)*(conj(a)^2 + conj(b)^2)"),
        ),
        (
            ("x[2],y[2]", "sum(x[i]^2 + y[i]^2 + x[i]*y[i]) + g*sum(x[i]*y[i])^2"),
            ("a,b,c,d", "a^2 + b^2 + c^2 + d^2 + a*c + b*d + g*(a*c + b*d)^2"),
        ),
    ],
)
@pytest.mark.parametrize("legs", [2, 4])
def test_the_series_is_that_of_the_components(indexed, named, legs):
    order = 2 if legs == 2 else 1
    first, second = (
        values(fields=f, action=a, legs=legs, order=order) for f, a in (indexed, named)
    )
    assert first == second and len(first) > 1


def test_on_a_lattice_and_in_time():
    asked = {"model": "lattice", "size": 2, "times": "1,0", "order": 2, "coupling": 0.01}
    indexed = series(fields="phi[N]", action=CUBIC, set="N=2", **asked)
    named = series(fields="a,b", action="u*(a^2 + b^2)^2 + v*(a^4 + b^4)", **asked)
    assert indexed.sums.partial == pytest.approx(named.sums.partial)


@pytest.mark.parametrize("size", [0, "1/2", "N"])
@pytest.mark.parametrize(("pairs", "order"), [(2, 3), (6, 2)])
def test_one_index_gives_the_series_of_components(pairs, order, size):
    """The recursion has no graphs, so it shares nothing with the sum over their indices."""
    indexed = series(
        fields="phi[N]",
        action=f"g*sum(phi[i]^2)^{pairs}",
        set=None if size == "N" else f"N={size}",
        order=order,
        expansion="feynman",
    )
    by_option = series(
        action=f"g*phi^{2 * pairs}", components=size, order=order, expansion="recursion"
    )
    assert sympy.expand(indexed.sympy() - by_option.sympy()) == 0


def test_a_symbolic_range_stays_in_the_series():
    found = series(fields="phi[N]", action=CUBIC, order=1).sympy()
    assert (
        sympy.expand(found - sympy.sympify("1 - 4*u*(n + 2) - 12*v").subs("n", sympy.Symbol("N")))
        == 0
    )


def test_each_term_is_a_kind_of_vertex():
    n, (u, v) = sympy.Symbol("N"), sympy.symbols("u v")
    asked = {"fields": "phi[N]", "action": CUBIC}
    tadpoles = list(enumerate_diagrams(order=1, **asked))
    found = {d.terms: sympy.expand(d.coefficient * d.component_factor) for d in tadpoles}
    assert found == {("sum(phi[i]^2)^2",): -4 * (n + 2), ("sum(phi[i]^4)",): -12}
    assert [str(d.amplitude)[:4] for d in tadpoles] == ["-4*u", "-4*v"]
    couplings = {"sum(phi[i]^2)^2": u, "sum(phi[i]^4)": v}
    for options in ({}, {"maps": True}, {"method": "wick"}, {"unlabeled_legs": True}):
        total = sum(
            d.coefficient * d.component_factor * sympy.prod(map(couplings.get, d.terms))
            for d in enumerate_diagrams(order=2, **asked, **options)
        )
        assert sympy.expand(total - series(order="2-2", **asked).sympy()) == 0


def test_vertices_that_change_places_are_listed_once():
    [uu, uv, vv] = enumerate_diagrams(
        fields="phi[N]", action=CUBIC, legs=0, graph="a-b a-b a-b a-b"
    )
    assert [d.symmetry_factor for d in (uu, uv, vv)] == [48, 24, 48]


def test_a_parameter_t_is_not_the_time():
    asked = {"times": "t,0", "order": 0}
    indexed = series(fields="phi[N]", action="t*sum(phi[i]^2)/2 + g*sum(phi[i]^4)", **asked)
    assert indexed.sympy() == series(action="t*phi^2/2 + g*phi^4", **asked).sympy()


def test_forests_have_the_factor_of_their_graph():
    [sunset] = decompose(fields="phi[M,N]", action=CHIRAL, graph="sunset", set="M=2,N=3")
    assert sunset.diagram.component_factor == sympy.Rational(2 * 3 + 2 + 3 + 3, 6)


@pytest.mark.parametrize(
    "typed",
    [
        r"u\left(\sum_{i=1}^N \varphi_i^2\right)^2 + v\sum_i\varphi_i^4",
        "u ∑_i ∑_j φ_i² φ_j² + v ∑_i φ_i⁴",
        r"\sum_{i,j} u\phi_i^2\phi_j^2 + \sum_k (v \phi_k^4)",
    ],
)
def test_the_sums_of_papers(typed):
    asked = {"fields": "phi[N]", "order": 1}
    assert values(action=typed, **asked) == values(action=CUBIC, **asked)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"action": "g*phi[i]^4"}, "index i is free"),
        ({"action": "g*phi^4"}, r"Write phi\[i\]"),
        ({"action": "g*sum(phi[1]^4)"}, "letters"),
        ({"action": "g*sum(phi[i]^4) + sum(phi[i])^2"}, "components alike"),
        ({"action": "g*sum(phi[i]^2*grad(phi[i])^2)"}, "only derivatives"),
        ({"action": "g*sum(cos(phi[i]))"}, "no polynomial"),
        ({"action": "g*sum(phi[i,j]*phi[j,i])^2", "fields": "phi[M,N]"}, "both the ranges"),
        ({"action": "g*sum(phi[i]^10)"}, "share indices"),
        ({"fields": "phi[N+1]"}, "whole number or a name"),
        ({"components": 2}, "theirs already"),
        ({"model": "matrix"}, "has its own"),
        ({"expansion": "recursion"}, "written as fields"),
        ({"model": "continuum", "order": 2}, "N=1"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        series(**{"fields": "phi[N]", "action": CUBIC} | options)


@pytest.mark.parametrize("format", ["json", "form", "mathematica", "latex"])
def test_each_format_has_the_factor(cli, format):
    line = f"enumerate --fields phi[M,N] --order 1 --format {format} --action"
    assert re.search(r"M.{0,12}\+.{0,12}N", cli.out(line, CHIRAL))
