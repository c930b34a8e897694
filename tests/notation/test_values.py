"""Theories, ranges, numbers, matrices and expressions, as people type them."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from feyn2stoch import InputError
from feyn2stoch.notation.expressions import read_expression, read_polynomial
from feyn2stoch.notation.model_files import read_written_matrix
from feyn2stoch.notation.numbers import read_number, read_range
from feyn2stoch.notation.printing import as_sympy
from feyn2stoch.notation.theories import read_content, read_theory


@pytest.mark.parametrize(
    "text", ["phi4", "phi^4", "Phi4", "φ⁴", "phi**4", r"\phi^4", "4", r"$\phi^{4}$"]
)
def test_one_vertex(text):
    assert read_theory(text) == (4,)


@pytest.mark.parametrize("text", ["3,4", "phi3 + phi4", "phi4+phi3", "φ³+φ⁴", [3, 4]])
def test_two_vertices(text):
    assert read_theory(text) == (3, 4)


@pytest.mark.parametrize("text", ["0-3", "0..3", "0:3", "0–3", " 0 - 3 ", range(4)])
def test_ranges(text):
    assert read_range(text, "--order") == range(4)


@pytest.mark.parametrize(
    "text", ["__import__('os').system('true')", "phi.real", "(lambda: 1)()", "{1: 2}[1]"]
)
def test_expressions_are_not_run(text):
    with pytest.raises(InputError):
        read_expression(text, "--ode")


@pytest.mark.parametrize("name", ["N", "S", "E", "gamma", "m2", "mu", "μ"])
def test_any_symbol_is_written_so_that_sympy_reads_it(name):
    expression = 1 / sympy.Symbol(name) ** 2
    assert sympy.sympify(as_sympy(expression)) == expression


PIECES = [*"0123456789.,;:-+*/^() \n\te−²", "phi", "exp", "log(", "sqrt", "1e99", "a"]
READERS = [
    read_theory,
    read_content,
    read_written_matrix,
    lambda text: read_range(text, "it"),
    lambda text: read_number(text, "it"),
    lambda text: read_expression(text, "it"),
    lambda text: read_polynomial(text, "it"),
]


@pytest.mark.parametrize("reader", READERS)
@settings(max_examples=400)
@given(text=st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_value_or_our_error(reader, text):
    try:
        assert reader(text) is not None
    except InputError as error:
        assert "\n" not in str(error)
