"""A formula that is recorded and played back gives what NumPy gives at once."""

import numpy as np
import pytest

from feyn2stoch.integration import tape
from feyn2stoch.integration.wide import run_wide


def cube_root(x, out):
    return np.cbrt(x, out=out)


def arithmetic(x, y, apply):
    """It has each operation of the compiled loop, a constant, and a result that is an input."""
    least = apply(np.minimum, x, 2 * y)
    step = apply(np.less, x, y)
    smooth = apply(np.exp, -x) + apply(np.log, y) * apply(np.sqrt, x)
    return [least * least - 3 / y, step * apply(np.absolute, x - y), smooth, 1.5, y]


def beyond_arithmetic(x, y, apply):
    return [apply(cube_root, x * y) + apply(np.maximum, x, y), (x + y) ** 0.3 - x]


def at_once(function, *arguments):
    return function(*arguments, out=np.empty(np.shape(arguments[0])))


def recorded(formula):
    recording = tape.Tape(inputs=2)
    return recording.program(formula(*recording.inputs, tape.apply))


@pytest.mark.parametrize("in_numpy", [False, True])
@pytest.mark.parametrize("samples", [0, 1, 257, 5000])
@pytest.mark.parametrize("formula", [arithmetic, beyond_arithmetic])
def test_a_program_is_its_formula(formula, samples, in_numpy, monkeypatch):
    if in_numpy:
        monkeypatch.setattr(tape, "PLAY_IS_COMPILED", False)
    inputs = np.random.default_rng(samples).uniform(0.1, 3, (samples, 2)).T
    expected = np.array(np.broadcast_arrays(*formula(*inputs, at_once)))
    with np.errstate(all="raise"):
        found = recorded(formula).run(inputs)
    assert found.shape == expected.shape
    assert np.allclose(found, expected, rtol=1e-13, atol=1e-13)


def test_wide_numbers_pass_the_range_of_floats():
    program = recorded(lambda x, y, apply: [3 * x * x / (x + y)])
    unit, [found] = run_wide(program, np.array([[-2000.0, 0.0], [-2000.0, np.log(2)]]))
    assert unit + np.log(found) == pytest.approx([-2000 + np.log(1.5), 0], abs=1e-9)
