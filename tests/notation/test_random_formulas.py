"""Random theories read back from each spelling, and random text gives a result or our error."""

from random import Random
from time import process_time
from typing import NamedTuple

import pytest
import sympy

from feyn2stoch import InputError
from feyn2stoch.notation.expressions import read_expression
from feyn2stoch.notation.grammar.formulas import read_density
from feyn2stoch.notation.grammar.names import split_names
from feyn2stoch.notation.grammar.vocabulary import Vocabulary
from feyn2stoch.notation.systems import read_system

LAPLACIAN, DOT, D1, DD1 = map(sympy.Function, ("laplacian", "dot", "d1", "dd1"))
RAISED = str.maketrans("234", "²³⁴")


class Spelt(NamedTuple):
    """A formula, and three ways to type it."""

    formula: sympy.Expr
    plain: str
    unicode: str
    latex: str


def name(plain, unicode=None, latex=None):
    return Spelt(sympy.Symbol(plain), plain, unicode or plain, latex or plain)


def filled(formula, patterns, *parts):
    """Each spelling has a pattern, with an @ for each part."""
    texts = []
    for spelling, pattern in enumerate(patterns, 1):
        for part in parts:
            pattern = pattern.replace("@", part[spelling], 1)
        texts.append(pattern)
    return Spelt(formula, *texts)


FIELDS = [name("phi", "φ", r"\phi"), name("u")]
NOISE = name("xi", "ξ", r"\xi")
SYMBOLS = [
    name("g"),
    name("d"),
    name("lambda", "λ", r"\lambda"),
    name("delta", "δ", r"\delta"),
    name("hbar", "ℏ", r"\hbar"),
    name("m_0", "m_0", "m_{0}"),
    name("D_eff", "D_eff", r"D_\text{eff}"),
    name("g_hat", "ĝ", r"\hat{g}"),
]


def power(random, base):
    n = random.randint(1, 4)
    patterns = f"@^{n}", "@" + str(n).translate(RAISED), f"@^{{{n}}}"
    return filled(base.formula**n, patterns, base) if n > 1 else base


def factor(random, depth):
    field = random.choice(FIELDS)
    f, kind = field.formula, random.randrange(9 if depth else 6)
    if kind == 0:
        inner = power(random, field)
        return filled(LAPLACIAN(inner.formula), ["laplacian(@)", "(∇²@)", r"(\nabla^2 @)"], inner)
    if kind == 1:
        return filled(DOT(f, f), ["grad(@)^2", "(∇@)²", r"\left(\partial_i @\right)^2"], field)
    if kind == 2:
        return filled(D1(f), ["@_x", "(∂ₓ@)", r"\frac{\partial @}{\partial x}"], field)
    if kind == 3:
        return filled(DD1(f), ["@_xx", "(∂²@/∂x²)", r"(\partial_x^2 @)"], field)
    if kind < 6:
        return power(random, field)
    inner = total(random, depth - 1)
    if kind == 6:
        return filled(sympy.cos(inner.formula), ["cos(@)", "cos[@]", r"\cos\left(@\right)"], inner)
    return power(random, filled(inner.formula, ["(@)", "[@]", r"\Big\{@\Big\}"], inner))


def term(random, depth):
    whole = power(random, random.choice(SYMBOLS))
    if random.random() < 0.5:
        n = random.randint(2, 5)
        patterns = f"@/{n}!", f"(@/{n}!)", rf"\frac{{@}}{{{n}!}}"
        whole = filled(whole.formula / sympy.factorial(n), patterns, whole)
    for _ in range(random.randint(1, 2)):
        more = factor(random, depth)
        whole = filled(whole.formula * more.formula, ["@*@", "@·@", r"@\, @"], whole, more)
    return whole


def total(random, depth):
    whole = term(random, depth)
    for _ in range(random.randint(0, 2)):
        more = term(random, depth)
        if random.random() < 0.5:
            whole = filled(whole.formula + more.formula, ["@ + @", "@+@", "@ + @"], whole, more)
        else:
            whole = filled(whole.formula - more.formula, ["@ - @", "@ − @", "@\n- @"], whole, more)
    return whole


def are_equal(first, second):
    """At one random value of each derivative and each symbol."""
    random = Random(0)
    atoms = sympy.Tuple(first, second).atoms(LAPLACIAN, DOT, D1, DD1, sympy.Symbol)
    at = {atom: sympy.Float(random.uniform(0.5, 1), 30) for atom in sorted(atoms, key=str)}
    return abs((first - second).xreplace(at)) < 1e-15


@pytest.mark.parametrize("seed", range(40))
def test_an_action_in_each_spelling(seed):
    action = total(Random(seed), depth=1)
    for text in filled(None, ["@", "S = ∫dx [@]", r"S[\phi] = \int d^dx \left[@\right]."], action)[
        1:
    ]:
        read, _ = read_density(text, "it", Vocabulary(["phi", "u"]))
        assert are_equal(read, action.formula), text


@pytest.mark.parametrize("seed", range(20))
def test_equations_in_each_spelling(seed):
    random = Random(seed)
    first, second = total(random, depth=1), total(random, depth=0)
    patterns = [
        "dphi/dt = @ + @; u_t = @",
        "∂ₜφ = @ + @\nu̇ = @",
        r"\begin{align} \partial_t\phi &= @ + @(x,t), \\ \frac{du}{dt} &= @ \end{align}",
    ]
    for text in filled(None, patterns, first, NOISE, second)[1:]:
        system, _ = read_system(text, Vocabulary(), stratonovich=False)
        assert are_equal(system.sides[0], first.formula + NOISE.formula), text
        assert are_equal(system.sides[1], second.formula), text


def sympy_formula(random, fields, depth):
    symbols = sympy.symbols("g lambda m_0 Omega d beta")
    if not depth:
        number = sympy.Rational(random.randint(1, 9), random.randint(1, 4))
        return number * random.choice(symbols) ** random.randint(-2, 2) * random.choice(fields)
    a, b = (sympy_formula(random, fields, depth - 1) for _ in range(2))
    function = random.choice([sympy.exp, sympy.sin, sympy.log, sympy.sqrt, sympy.atan, sympy.erf])
    return random.choice(
        [a + b, a - b, a * b, a / (1 + b**2), a * function(b), function(a) ** 2 + b]
    )


@pytest.mark.parametrize("seed", range(30))
def test_what_sympy_prints(seed):
    random, (t, x) = Random(seed), sympy.symbols("t x")
    action = sympy_formula(random, sympy.symbols("phi chi"), depth=2)
    for typed in (action, str(action), sympy.latex(action)):
        assert are_equal(read_density(typed, "it", Vocabulary(["phi", "chi"]))[0], action), typed

    u, xi = sympy.Function("u")(x, t), sympy.Function("xi")(x, t)
    force = sympy_formula(random, [u], depth=1) + u.diff(x) ** 2 * u + u.diff(x, 2) + xi
    plain = sympy.Symbol("u")
    meant = force.xreplace(
        {u.diff(x): D1(plain), u.diff(x, 2): DD1(plain), u: plain, xi: NOISE.formula}
    )
    equation = sympy.Eq(u.diff(t, 2), force)
    for typed in (equation, sympy.latex(equation)):
        system, _ = read_system(typed, Vocabulary(), stratonovich=False)
        assert are_equal(system.sides[1], meant), typed


PIECES = [
    *"xxφφytdgeiWξ0239+--*/^²_()(){}[]|   ,;='∇∂Δδ√∫·!.\n½†\u0307",
    *r"""phi xi dt dW eta pi 0.5 99 1e99 ^2 ⁻¹ _1 _x _t ∇² ∂_x ∂_t ∂_μ ∂^μ (x,t) (t) \frac
    \dot \bar \hat \vec \sqrt \mathrm{d} \mathrm \over \left \right \sin exp log abs
    conj grad div dot d1 laplacian Derivative asin""".split(),
]
LEAVES = "x φ x φ g 2 0 -1 99 1e-99 pi xi dt dW Δ ∇ ∇² ∂_x ∂_t x'".split()
NESTS = r"""@+@ @·@ (@)(@) @/(@) (@)^2 (@)^50 (@)^-1 (@)^(1/3) exp(@) log(@) asin(@) |@| conj(@)
    (@)! grad(@) div(@) ∇·(@) dot(@,@) \frac{@}{@} (@)' (@)_x""".split()
READERS = [
    lambda text: read_density(text, "it", Vocabulary(["phi"])),
    lambda text: read_system(f"x' = {text}", Vocabulary(), stratonovich=False),
    lambda text: read_system(f"{text} = x dt + dW", Vocabulary(), stratonovich=True),
    lambda text: read_expression(text, "it"),
    lambda text: split_names(text, "it"),
]


def nested(random, depth):
    if not depth:
        return random.choice(LEAVES)
    text = random.choice(NESTS)
    while "@" in text:
        text = text.replace("@", nested(random, random.randrange(depth)), 1)
    return text


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.sweep(3)
def test_any_text_gives_a_result_or_our_error_within_a_second(reader):
    random, results = Random(1), 0
    texts = ["".join(random.choices(PIECES, k=random.randint(1, 9))) for _ in range(500)]
    texts += [nested(random, 4) for _ in range(300)]
    signs = ("(", "-", "√", r"\dot", "∇", "∂_x", "sin ", r"\frac")
    texts += [sign * count + "x" for sign in signs for count in (12, 45, 90, 400)]
    texts += [
        "x" + "'" * 900,
        "(" * 900 + "x" + ")" * 900,
        "(1+∇²)^99 x",
        "(1+g+x+y+φ)^99",
        "x " * 999,
    ]
    for text in texts:
        start = process_time()
        try:
            reader(text)
            results += 1
        except InputError as error:
            assert "\n" not in str(error), text
        assert process_time() - start < 1, text
    assert 10 < results < len(texts)
