import pytest
import sympy

from feyn2stoch import decompose, enumerate_diagrams


def at_primes(expression):
    return {
        s: sympy.Integer(sympy.prime(i + 2))
        for i, s in enumerate(sorted(expression.free_symbols, key=str))
    }


def test_the_sunset_reads_like_the_paper():
    [sunset] = enumerate_diagrams(graph="sunset")
    assert sunset.amplitude.text == "g² ∫dz1 dz2 C(x1,z1) C(z1,z2)³ C(z2,x2)"
    assert sunset.amplitude.latex.endswith("C_{x_1 z_1} C^{3}_{z_1 z_2} C_{z_2 x_2}")


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"graph": "tadpole", "space": "modes"}, "-g/(a1*a2*a3)"),
        ({"graph": "tadpole", "space": "modes", "normalization": "factorial"}, "-g/(6*a1*a2*a3)"),
        ({"graph": "a-b b-c^2 c-c c-d", "space": "modes"}, "g3*g5/(a1*a2*a3*a4*a5)"),
        (
            {"graph": "bubble", "space": "momentum"},
            "g**2/((p**2 + m**2)**2*(k1**2 + m**2)*((p - k1)**2 + m**2))",
        ),
    ],
)
def test_formulas(options, formula):
    [diagram] = enumerate_diagrams(**options)
    assert diagram.amplitude.sympy() == sympy.sympify(formula)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"space": "modes"}, {"space": "momentum"}, {"kernel": "general", "limit": 12}]
)
def test_the_string_is_the_sympy_expression(options, ordered):
    for found in decompose(theory="phi3+phi4", ordered=ordered, **options):
        for amplitude in (found.diagram.amplitude, *(f.amplitude for f in found.forests)):
            read, built = sympy.sympify(str(amplitude)), amplitude.sympy()
            point = at_primes(built) if "space" in options else {}
            assert read.xreplace(point) == built.xreplace(point)


@pytest.mark.parametrize("space", ["modes", "momentum"])
@pytest.mark.parametrize("ordered", [False, True])
def test_the_forests_formulas_add_up_to_the_graphs(space, ordered):
    for found in decompose(
        theory="phi3+phi4", legs=3, order=3, limit=60, all=True, ordered=ordered, space=space
    ):
        whole = found.diagram.amplitude.sympy()
        total = sympy.Add(*(forest.amplitude.sympy() for forest in found.forests))
        point = at_primes(total)
        assert total.xreplace(point) == whole.xreplace(point)


def test_the_position_formula_integrates_to_the_share():
    """With A = 1 at one point, H and K are both e^{−u}."""
    from scipy.integrate import dblquad

    [sunset] = decompose(graph="sunset")
    for forest in sunset.forests:
        [integral] = forest.amplitude.sympy().atoms(sympy.Integral)
        body = integral.function
        for name in "HK":
            body = body.replace(sympy.Function(name), lambda u, x, y: sympy.exp(-u))
        (inner, _, top), (outer, _, _) = integral.limits[:2]
        function = sympy.lambdify([inner, outer], body.subs("t", 0))
        value, _ = dblquad(
            function, -12, 0, -12, sympy.lambdify(outer, top.subs("t", 0)), epsabs=1e-5
        )
        assert value == pytest.approx(float(forest.share), rel=1e-3)


def test_a_general_kernel_tells_maps_apart():
    amplitudes = {str(d.amplitude) for d in enumerate_diagrams(graph="sunset", kernel="general")}
    assert len(amplitudes) == 6
