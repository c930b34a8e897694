"""However a theory is typed, it gets the same numbers and the same refusals."""

import pytest
import sympy

import feyn2stoch

ROUTES = ["feynman", "stochastic", "interpolation", "recursion"]
MATRIX = [[2, -1], [-1, 3]]

PHI4 = {
    "powers": {"theory": "phi4"},
    "vertex": {"action": "g*phi^4/4"},
    "action": {"action": "grad(phi)^2/2 + {m}*phi^2/2 + g*phi^4/4"},
    "latex": {"action": r"\frac12 (\partial_\mu\phi)^2 + \frac{m}{2}\phi^2 + \frac{g}{4}\phi^4"},
    "file": {"theory": 'action = "grad(phi)^2/2 + {m}*phi^2/2 + g*phi^4/4"'},
    "equation": {"equation": "phi' = laplacian(phi) - {m}*phi - g*phi^3 + sqrt(2)*xi"},
}
_MIXING = "(grad(a)^2 + grad(b)^2)/2 + a^2 + b^2 + a*b + g*a^4/4"
MIXING = {
    "action": {"fields": "a,b", "action": _MIXING},
    "file": {"theory": f'fields = ["a", "b"]\naction = "{_MIXING}"'},
    "equation": {
        "equation": "a' = laplacian(a) - 2*a - b - g*a^3 + sqrt(2)*xi1;"
        "b' = laplacian(b) - 2*b - a + sqrt(2)*xi2"
    },
}

MODELS = {
    "point": {},
    "lattice": {"model": "lattice", "size": 2},
    "infinite lattice": {"model": "lattice", "size": "inf"},
    "file": {"model": MATRIX},
    "continuum": {"model": "continuum", "dim": 1},
    "trap": {"model": "continuum", "dim": 1, "omega": 1},
    "matrix": {"model": "matrix"},
}
SLOW = {"infinite lattice", "trap"}
QUESTIONS = {
    "equal times": {},
    "connected": {"legs": 4, "connected": True},
    "log Z": {"legs": 0},
    "times": {"times": "1,0"},
    "symbol t": {"times": "t,1"},
    "start": {"times": "1,1", "start": 0},
    "initial": {"times": "1", "start": 0, "initial": "{field}=1"},
    "observable": {"observable": "{field}^2 + 2"},
    "response": {"times": "1,0", "response": True},
    "spectrum": {"frequency": 2},
    "symbol w": {"frequency": "w", "response": True},
    "slope": {"frequency": 1, "response": True, "amputated": True, "derivative": "iw"},
    "self-energy": {"frequency": "w", "response": True, "amputated": True, "one_pi": True},
    "momentum": {"momentum": "0"},
    "components": {"components": 3},
    "renormalized": {"renormalize": True},
}


def posed(options, field, model, folder):
    def filled(text):
        mass2 = "{0}" if model == "file" else "{1}"  # a file's matrix holds the mass
        text = text.replace("{field}", field).replace("frac{m}", f"frac{mass2}")
        return text.replace("{m}", mass2[1])

    options = {key: filled(x) if isinstance(x, str) else x for key, x in options.items()}
    if "=" in options.get("theory", ""):
        (path := folder / "theory.toml").write_text(options["theory"])
        options["theory"] = path
    return options | MODELS[model]


def answer(options, route):
    """Each term with its error, or None for a refusal."""
    try:
        terms = feyn2stoch.series(**options, order=1, expansion=route).terms
    except feyn2stoch.InputError:
        return None
    at = {"t": sympy.Rational(3, 2), "w": 2, "N": 3}
    return [(complex(sympy.sympify(u.value).subs(at)), float(u.error or 0)) for u in terms]


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    "model", [pytest.param(m, marks=[pytest.mark.long] * (m in SLOW)) for m in MODELS]
)
@pytest.mark.parametrize("ways, field", [(PHI4, "phi"), (MIXING, "a")], ids=["phi4", "mixing"])
@pytest.mark.sweep(9)
def test_every_way_of_typing_gets_the_same(ways, field, model, question, tmp_path):
    answers = {}
    for way, typed in ways.items():
        options = posed(typed | QUESTIONS[question], field, model, tmp_path)
        answers |= {(way, route): answer(options, route) for route in ROUTES}

    assert answers.pop(("equation", "feynman")) is None
    for route in ROUTES:
        refused = {way: x is None for (way, other), x in answers.items() if other == route}
        assert len(set(refused.values())) == 1, (route, refused)
    first, *others = [terms for terms in answers.values() if terms is not None] or [[]]
    for terms in others:
        for (one, error), (other, its_error) in zip(first, terms, strict=True):
            assert abs(one - other) <= 1e-9 * abs(one) + 4 * (error + its_error), answers
    if question == "equal times" and (field, model) != ("a", "matrix"):
        assert others


@pytest.mark.parametrize("coupling", [0.1, 3])
@pytest.mark.parametrize("model", ["point", "lattice", "file"])
@pytest.mark.parametrize("ways, field", [(PHI4, "phi"), (MIXING, "a")], ids=["phi4", "mixing"])
@pytest.mark.sweep(7)
def test_every_way_of_typing_is_simulated_alike(ways, field, model, coupling, tmp_path):
    """With one seed the walkers take the same steps."""
    run = {"coupling": coupling, "walkers": 16, "order": 0}
    first, *others = [
        feyn2stoch.simulate(**posed(typed, field, model, tmp_path), **run)
        for typed in ways.values()
    ]
    for other in others:
        assert (other.mean, other.step) == pytest.approx((first.mean, first.step), rel=1e-6)
