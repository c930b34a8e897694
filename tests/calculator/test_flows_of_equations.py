"""The flow of a Langevin equation.

Directed percolation has Janssen's two loops. Its third was summed from the values of the diagrams
in the repository of rg-graph. The other values are the usual ones of critical dynamics.
"""

from functools import cache
from math import log, pi

import numpy as np
import pytest
import sympy

from feyn2stoch import InputError, exponents

PERCOLATION = "dn/dt = laplacian(n) - r*n - g*n^2 + sqrt(2*s*n)*xi"
ANNIHILATION = "dn/dt = laplacian(n) - 2*g*n^2 + sqrt(-2*g)*n*xi"
MODEL_A = "dphi/dt = laplacian(phi) - u*phi^3 + sqrt(2)*xi"
MODEL_B = "dphi/dt = laplacian(r*phi - laplacian(phi) + u*phi^3) + sqrt(2)*div(xi)"
MODEL_C = (
    "dphi/dt = laplacian(phi) - u*phi^3 - g*m*phi + sqrt(2)*xi1",
    "dm/dt = w*laplacian(m + g*phi^2/2) + sqrt(2*w)*div(xi2)",
)
MODEL_E = (
    "da/dt = laplacian(a) - u*a*(a^2 + b^2) + g*b*m + sqrt(2)*xi1",
    "db/dt = laplacian(b) - u*b*(a^2 + b^2) - g*a*m + sqrt(2)*xi2",
    "dm/dt = w*laplacian(m) + g*(b*laplacian(a) - a*laplacian(b)) + sqrt(2*w)*div(xi3)",
)
KPZ = "dh/dt = nu*laplacian(h) + g/2*grad(h)^2 + sqrt(2*D)*xi"
CONSERVED_KPZ = "dh/dt = -laplacian(laplacian(h) + g*grad(h)^2) + div(xi)"
TWO_ALIKE = (
    "da/dt = laplacian(a) - u*a^3 - v*a*b^2 + xi1",
    "db/dt = laplacian(b) - u*b^3 - v*b*a^2 + xi2",
)
SECOND_OF_Z = -67 / 3456 - 59 / 1728 * log(4 / 3)
OF_PERCOLATION = {
    "z": [2, -1 / 12, SECOND_OF_Z, 0.0292],
    "inverse_nu": [2, -1 / 4, -0.053142, 0.0555],
    "dimension_n": [2, -7 / 12, -0.034037, 0.0357],
    "omega": [0, 1, -0.692689, 1.47],
}


@cache
def flow(equation, loops=1, **more):
    equations = [equation] if isinstance(equation, str) else list(equation)
    return exponents(equation=equations, loops=loops, jobs=1, **more)


def stable_point(result):
    [point] = [model for model in result.models if model.stable]
    return point


def agrees(point, known, slack=1e-6):
    return all(
        abs(found - value) <= 4 * error + slack * abs(value) + 1e-9
        and error <= 0.05 * max(map(abs, row))
        for name, row in known.items()
        for found, error, value in zip(
            point.series[name], point.series_errors[name], row, strict=False
        )
    )


@pytest.mark.parametrize(
    ("equation", "critical", "known"),
    [
        (PERCOLATION, 4, OF_PERCOLATION),
        (MODEL_B, 4, {"z": [4, 0], "inverse_nu": [2, -1 / 3], "dimension_phi": [1, -1 / 2]}),
        (MODEL_C, 4, {"z": [2, 1 / 3], "dimension_phi": [1, -1 / 2], "omega_3": [0, 1 / 6]}),
        (MODEL_E, 4, {"z": [2, -1 / 2], "inverse_nu": [2, -2 / 5], "omega_3": [0, 1 / 4]}),
        (KPZ, 2, {"z": [2, 0], "dimension_h": [0, 0]}),
        (CONSERVED_KPZ, 2, {"z": [4, -1 / 3], "dimension_h": [0, -1 / 3]}),
        (CONSERVED_KPZ.replace("div(xi)", "xi"), 4, {"z": [4, -1 / 3], "dimension_h": [0, -1 / 3]}),
        ("x' = -laplacian(laplacian(x)) - u*x^3 + xi", 8, {"inverse_nu": [4, -1 / 3]}),
    ],
)
def test_one_loop_gives_the_known_exponents(equation, critical, known):
    result = flow(equation)
    assert result.critical_dim == critical and agrees(stable_point(result), known)


def test_power_counting_sorts_the_terms():
    equation = "x' = laplacian(x) - laplacian(laplacian(x)) + h - r*x - u*x^3 - v*x^5 + xi"
    counting = flow(equation).power_counting
    assert (counting.z, counting.dimensions) == (2, {"x": 1})
    assert set(counting.tuned) == {"-h*x~", "r*x*x~"}
    assert set(counting.irrelevant) == {"x~*laplacian(laplacian(x))", "v*x^5*x~"}
    assert set(counting.marginal) == {"-x~*laplacian(x)", "-x~^2/2", "u*x^3*x~"}


def test_kpz_has_one_coupling_and_says_what_it_cannot_reach():
    result = flow(KPZ)
    [(name, beta)] = result.beta.items()
    coupling, epsilon = sympy.sympify(name), sympy.Symbol("epsilon")
    assert coupling**2 == sympy.sympify("D*g**2/nu**3")
    assert sympy.expand(beta + epsilon * coupling / 2 + coupling**3 / (16 * sympy.pi)) == 0
    assert not stable_point(result).real
    assert all(words in " ".join(result.notes) for words in ("cannot reach", "real only above"))


def test_a_ratio_of_rates_flows_even_if_it_was_typed_as_a_number():
    result = flow((MODEL_C[0], "dm/dt = 2*laplacian(m + g*phi^2/2) + 2*div(xi2)"))
    assert stable_point(result).couplings["w1"] == pytest.approx([1 / 2])
    assert agrees(stable_point(result), {"z": [2, 1 / 3]})


@pytest.mark.parametrize(
    "equation",
    [
        "dn/dt = laplacian(n) - n^2 + sqrt(2*n)*xi",
        "dn/dt = D*laplacian(n) - 3*n^2 + sqrt(n)*xi",
        "dn/dt = 5*laplacian(n) - g*n^2 + sqrt(2*g*n)*xi",
        "dn/dt = D*(laplacian(n) - a*n^2/2) + sqrt(D*b*n)*xi",
    ],
)
def test_the_exponents_do_not_depend_on_the_units(equation):
    [point] = flow(equation, 2).models
    assert len(point.series["z"]) == 3 and agrees(point, OF_PERCOLATION, slack=2e-5)


@pytest.mark.parametrize(
    "equation",
    [
        PERCOLATION,
        ANNIHILATION,
        MODEL_A,
        TWO_ALIKE,
        pytest.param("x' = laplacian(x) - g*x^2 + xi", marks=pytest.mark.long),
    ],
)
def test_time_orders_and_riccati_s_equation_agree_at_one_loop(equation):
    exact, by_orders = flow(equation).models, flow(equation, 2).models
    assert len(exact) == len(by_orders) > 0
    for first, second in zip(exact, by_orders, strict=True):
        assert first.series.keys() == second.series.keys()
        for name, row in first.series.items():
            assert second.series[name][:2] == pytest.approx(row, abs=1e-10)


def test_pair_annihilation_has_no_correction():
    result = flow(ANNIHILATION, 4)
    known = {"z": (2, 0, 0, 0, 0), "dimension_n": (2, -1, 0, 0, 0), "omega": (0, 1, 0, 0, 0)}
    assert {name: result.models[0].series[name] for name in known} == known
    assert result.models[0].couplings["g"][1] == pytest.approx(2 * pi)


@pytest.mark.parametrize("loops", [2, pytest.param(3, marks=pytest.mark.long)])
def test_model_a_has_the_z_of_the_distance_formula(loops):
    [typed], [static] = flow(MODEL_A, loops).models, exponents(epsilon=True, loops=loops).models
    assert typed.series["z"][2] == pytest.approx((6 * log(4 / 3) - 1) / 54, rel=0.004)
    for name in "z", "inverse_nu", "omega":
        error = np.hypot(typed.series_errors[name][-1], static.series_errors[name][-1])
        assert abs(typed.series[name][-1] - static.series[name][-1]) < 4 * error


@pytest.mark.long
def test_three_loops_of_directed_percolation():
    [point] = flow(PERCOLATION, 3).models
    assert agrees(point, OF_PERCOLATION, slack=0.003)
    assert point.series_errors["z"][3] < 0.005 * point.series["z"][3]
    assert abs(point.estimates["nu"].value - 0.584) < 2 * point.estimates["nu"].error < 0.03


@pytest.mark.long
def test_the_errors_hold_over_seeds():
    points = [flow(PERCOLATION, 2, seed=seed).models[0] for seed in range(60)]
    pulls = [(p.series["z"][2] - SECOND_OF_Z) / p.series_errors["z"][2] for p in points]
    assert abs(np.mean(pulls)) < 0.45 and 0.7 < np.std(pulls) < 1.3


def test_a_marginal_term_that_is_left_out_is_named():
    with pytest.raises(InputError, match=r'"phi\^3" in the equation of phi'):
        flow((MODEL_C[0].replace("- u*phi^3 ", ""), MODEL_C[1]))
    with pytest.raises(InputError, match=r"noise of x that gives x\^2\*x~\^2"):
        flow("x' = laplacian(x) - u*x^3 + div(xi)")


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        (MODEL_B, "have derivatives"),
        ("x' = -laplacian(laplacian(x)) - u*x^3 + xi", "diffuse at one rate"),
        ("x' = laplacian(x) - u*x^5 + xi", "diverge as powers"),
        ((TWO_ALIKE[0], "db/dt = laplacian(b) - y*b^3 - v*b*a^2 + xi2"), "flow apart"),
    ],
)
def test_an_equation_is_told_why_it_has_one_loop(equation, words):
    result = flow(equation, 2)
    assert result.loops == 1 and result.beta and words in " ".join(result.notes)


def test_a_field_that_does_not_relax_leaves_the_power_counting():
    result = flow(("n' = laplacian(n) - g*n*m + sqrt(2*s*n)*xi", "m' = n"))
    assert result.critical_dim == 6 and not result.models
    assert result.power_counting.dimensions == {"n": 4, "m": 2}


def test_waves_that_are_not_damped_leave_the_power_counting():
    both = "laplacian(a) + laplacian(b)"
    result = flow((f"a' = {both} - g*a^3 + xi1", f"b' = {both} + xi2"))
    assert result.critical_dim == 4 and "not damped" in result.notes[0]


@pytest.mark.long
def test_fields_that_mix_in_time_keep_the_exponents():
    """This is directed percolation of a − b."""
    first = "a' = laplacian(a) + laplacian(b) - g*(a - b)^2 + sqrt(2*(a - b))*xi"
    [point] = flow((first, "b' = 2*laplacian(b)")).models
    assert agrees(point, {"z": [2, -1 / 12], "dimension_a": [2, -7 / 12]})


def test_an_imaginary_vertex_gives_the_lee_yang_edge():
    point = stable_point(flow("x' = laplacian(x) - sqrt(-1)*g*x^2 + xi"))
    assert point.real and agrees(point, {"z": [2, -1 / 18], "dimension_x": [2, -5 / 9]})


def test_a_field_with_no_scale_has_no_dimension():
    result = flow("x' = laplacian(x) + s*x*xi")
    assert not result.power_counting.dimensions and "dimension_x" not in result.models[0].series


@pytest.mark.parametrize(
    ("equation", "loops", "words"),
    [
        ("h' = laplacian(h) + xi", 1, "nothing flows"),
        ("h' = -h^3 + xi", 1, "no field diffuses"),
        ("h' = laplacian(h) - h^3", 1, "without noise"),
        ("h' = laplacian(h) - sin(h) + xi", 1, "no polynomial"),
        ("h' = -laplacian(h) - h^3 + xi", 1, "long waves grow"),
        ("h' = laplacian(h) - h*dh/dx + xi", 1, "along one axis"),
        ("h' = laplacian(h) - t*h^3 + xi", 1, "same at all times"),
        ("h' = laplacian(h) + g*div(grad(h)^2*grad(h)) + xi", 1, "irrelevant in every dimension"),
        (PERCOLATION, 6, "time orders, would take"),
    ],
)
def test_a_refusal_names_its_cause(equation, loops, words):
    with pytest.raises(InputError, match=words):
        flow(equation, loops)


def test_json_has_the_couplings_as_products_of_the_typed_symbols(cli):
    [key] = cli.json("exponents --equation", KPZ.replace("g/2", "lambda/2"))["beta"]
    assert {symbol.name for symbol in sympy.sympify(key).free_symbols} == {"D", "lambda", "nu"}
    record = cli.json("exponents --equation", PERCOLATION)
    assert list(record["beta"]) == list(record["models"][0]["couplings"]) == ["g*s"]
    assert record["power_counting"]["dimensions"] == {"n": 2}
    slope = sympy.sympify(record["beta"]["g*s"]).coeff("g", 2)
    assert slope == sympy.sympify("3*s**2/(8*pi**2)")
