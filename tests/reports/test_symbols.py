"""No symbol of the user's can meet one of ours, and every file compiles or runs."""

import re
import shutil
import subprocess
from fractions import Fraction

import pytest
import sympy

from feyn2stoch import InputError, decompose, enumerate_diagrams, render, series, trees

NAMES = (
    "t t_c t_c_c t1 t_1 p p_c p1 k k1 k_1 m m0 d e e1 s s1 u1 a1 x x1 z1 z_1 omega omega_c omega1 "
    "Omega I i E N S C H K U F U1 V n c_N den total graph1 heat noise oo as lambda gamma "
    "varkappa hslash hbar Upsilon g_hat D_eff_2 a__b"
).split()
COEFFICIENT = "+".join(f"{k}*{name}" for k, name in enumerate(NAMES, 2))
NUMBERS = "exp(1)*erf(2)*asin(1/3)*2^(1/3)*log(3)*pi"
ACTION = f"({COEFFICIENT})*phi^2/2 + {NUMBERS}*g*phi^4"


def amplitudes(listing):
    return [item.amplitude for item in listing]


@pytest.mark.parametrize("space", ["momentum", "frequency", "parametric"])
def test_each_symbol_stays_itself_in_an_amplitude(space):
    options = {"order": 2, "one_pi": True, "space": space}
    plain = amplitudes(enumerate_diagrams(action=f"M*phi^2/2 + {NUMBERS}*g*phi^4", **options))
    named = amplitudes(enumerate_diagrams(action=ACTION, **options))
    for usual, amplitude in zip(plain, named, strict=True):
        ours = usual.sympy().atoms(sympy.Symbol) - {sympy.Symbol("M")}
        assert len(amplitude.sympy().atoms(sympy.Symbol) - ours) == len(NAMES)
        assert sympy.sympify(str(amplitude)).atoms(sympy.Symbol) == amplitude.sympy().atoms(
            sympy.Symbol
        )


def test_a_critical_point_keeps_its_distance():
    action = "(t-t_c)*phi^2/2+g*phi^4"
    listing = enumerate_diagrams(action=action, order=0, space="momentum")
    assert amplitudes(listing)[0].sympy() == sympy.sympify("1/(p**2 + t_c_c - t_c)")
    assert "Your t is written t_c_c." in " ".join(render(listing).split())


def test_a_vertex_of_a_given_graph_is_no_parameter():
    [amplitude] = amplitudes(enumerate_diagrams(action="a*b*phi^4", graph="in-a a-a a-b"))
    assert {"a", "b"} <= set(map(str, amplitude.sympy().free_symbols))
    assert (
        amplitude.sympy().atoms(sympy.Integral).pop().free_symbols.isdisjoint(sympy.symbols("a b"))
    )


def test_a_noise_is_no_function_of_sympys():
    [*_, tree] = trees(equation="x' = -x + (1 + g*x)*zeta(t)", order=1)
    assert sympy.sympify(str(tree.amplitude)) == tree.amplitude.sympy()
    assert "zeta" in str(tree.amplitude) and not tree.amplitude.sympy().has(sympy.zeta)


def test_the_time_is_no_parameter():
    t, t_c = sympy.symbols("t t_c")
    result = series(action="t phi^2/2", times="t,0", order=0, observable=None)
    assert result.terms[0].value == sympy.exp(-t * t_c) / t_c and "t_c" in result.notes[0]
    assert series(action="t phi^2/2", order=0).terms[0].value == 1 / t
    with pytest.raises(InputError, match="coupling"):
        series(mass2="g")


def test_the_imaginary_unit_is_no_parameter():
    options = {"equation": "dx/dt = -x - g x^3 + I + xi", "expand": "g", "order": 1}
    result = series(**options, response=True, frequency="w")
    assert "sqrt(-1)" in render(result) and r"\mathrm{i}" in render(result, "latex")
    assert "I*w" in render(series(**options, set="I=1", response=True, frequency="w"))


def test_a_small_number_stays_exact():
    listing = enumerate_diagrams(action="phi^2/2+g*c*phi^4", set="c=1e-7", order=4, limit=1)
    number = Fraction(4, 10**7) ** 4
    assert amplitudes(listing)[0].sympy().as_coeff_Mul()[0] == number
    for format in ("mathematica", "form", "json"):
        assert f"/{number.denominator}" in render(listing, format)


def test_mathematica_gets_rounded_numbers_in_its_own_notation():
    listing = enumerate_diagrams(action="phi^6/6 + 1e-9*phi^2/2 + 1e-30*phi", loops=1, legs=1)
    assert "*^-" in (text := render(listing, "mathematica")) and not re.search(r"[0-9]e-", text)


def test_the_number_of_components_has_one_name():
    listing = enumerate_diagrams(action="g*phi^4/N", components="N", order=1)
    assert "[N]^1" in render(listing, "form") and "c$N^1" in render(listing, "mathematica")


def listings():
    for space in ("position", "momentum", "frequency", "parametric"):
        yield decompose(
            action=ACTION.replace(COEFFICIENT, "*".join(NAMES)), graph="tadpole", space=space
        )
    rate = "*".join(name for name in NAMES if name not in ("t", "x"))
    equation = f"h' = h_xx - ({rate})*h + {NUMBERS}*g*h*h_x + eta(x,t)"
    yield enumerate_diagrams(equation=equation, order=2, space="frequency", limit=1)


def test_form_runs_with_any_names(tmp_path):
    if not shutil.which("form"):
        pytest.skip("FORM is not installed")
    for listing in listings():
        (tmp_path / "job.frm").write_text("#define INCLUDED\n" + render(listing, "form") + ".end\n")
        done = subprocess.run(
            ["form", "-q", "job.frm"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout


def test_latex_compiles_with_any_names(pdflatex):
    names = "varkappa hslash ℏ ϑ ϱ Υ ℓ g_hat_1 D_cal nu_perp a__b x_dot_1 k_1a".split()
    action = "+".join(f"{name}*ϑ_1^{n % 2 + 3}" for n, name in enumerate(names))
    options = {"fields": "ϑ_1", "action": action, "order": 1}
    pdflatex(render(enumerate_diagrams(**options, limit=3), "latex"))
    pdflatex(render(series(**options, mass2="ϰ"), "latex"))
