from itertools import product

import pytest
import sympy

from feyn2stoch import enumerate_diagrams, series

N = sympy.Symbol("N")
ALL_ROUTES = ("feynman", "stochastic", "interpolation", "recursion")


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"components": 2}, [1, -4, 40, -592]),
        ({"components": 2, "theory": 6}, [1, -24, 3648]),
        ({"components": 0}, [1, -2, 12]),
        ({"components": "N"}, [1, -(N + 2), 2 * (N + 2) * (N + 3)]),
    ],
)
@pytest.mark.parametrize("by_diagram", [False, True])
def test_every_route_of_a_point(options, known, by_diagram):
    found = series(order=len(known) - 1, expansion=ALL_ROUTES, by_diagram=by_diagram, **options)
    for term, route in product(found.terms, ALL_ROUTES):
        assert sympy.expand(getattr(term, route) - known[term.order]) == 0


@pytest.mark.parametrize(
    "options", [{"legs": 0}, {"legs": 4, "connected": True}, {"theory": "2,4,6", "order": 2}]
)
def test_the_recursion_knows_what_graphs_know(options):
    for term in series(components="N", expansion="feynman,recursion", **options).terms:
        assert sympy.expand(term.feynman - term.recursion) == 0


def test_at_unequal_times():
    """From the Fokker–Planck operator."""
    found = [float(term.value) for term in series(components=2, times="1,0").terms]
    assert found == pytest.approx([0.3678794412, -2.943035529, 33.20872384, -513.8766843])


def test_a_long_chain_is_quick():
    """Each bubble of the chain passes on (N + 2)/3 in one channel and 2/3 in the others."""
    links = 40
    chain = " ".join(f"v{i}-v{i + 1}^2" for i in range(links - 1))
    [ring] = enumerate_diagrams(graph=f"{chain} v{links - 1}-v0^2", components="N")
    known = ((N + 2) / 3) ** links + (N + 2) * (N - 1) / 2 * sympy.Rational(2, 3) ** links
    assert sympy.expand(ring.component_factor - known) == 0


def test_sampled_coefficients_have_their_errors(cli):
    line = "series --model continuum --dim 2 --graph sunset --momentum 0 --components"
    [plain], [symbolic] = (cli.json(f"{line} {count}")["terms"] for count in ("1", "N"))
    for name in ("feynman", "feynman_error"):
        assert float(sympy.sympify(symbolic[name]).subs(N, 1)) == pytest.approx(plain[name])
    assert ") N" in cli.out(f"{line} N")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("series --theory 3 --components 2", "even"),
        ("series --model matrix --components 2", "is for"),
        ("series --components -3", "at least -2"),
        ("simulate --components 0 --coupling 0.1", "from 1"),
    ],
)
def test_refusals(cli, line, words):
    assert words in cli.refusal(line)
