"""Play a tape with numbers beyond the range of floats, at their full precision.

Next to a divergence, proper times of e^{−2000} still count. A wide number is a float between 1/2
and 1, times a whole power of 2.
"""

from math import log
from typing import NamedTuple

import numpy as np

from feyn2stoch.integration.tape import Operation, Program, takes_two
from feyn2stoch.runtime.arrays import Reals

_ZERO = -1e15  # the power of 0
_FLOATS = 1100  # a power beyond which a float is 0 or infinite


class _Wide(NamedTuple):
    mantissa: Reals
    power: Reals

    def in_units(self, power: Reals | float = 0) -> Reals:
        shift = np.clip(self.power - power, -_FLOATS, 1000).astype(np.intc)
        return np.asarray(np.ldexp(self.mantissa, shift))


def _wide(number: Reals | float, power: Reals | float = 0) -> _Wide:
    mantissa, more = np.frexp(number)
    return _Wide(mantissa, np.where(mantissa == 0, _ZERO, power + more))


def _two_to_the(exponent: Reals) -> _Wide:
    exponent = np.clip(exponent, _ZERO / 1000, -_ZERO / 1000)
    whole = np.floor(exponent)
    return _wide(np.exp2(exponent - whole), whole)


def _applied(function: Operation, x: _Wide, y: _Wide | None = None) -> _Wide:
    if y is None:
        if function is np.exp:
            return _two_to_the(x.in_units() / log(2))
        if function is np.absolute:
            return _Wide(np.abs(x.mantissa), x.power)
        if function is np.sqrt:
            return _wide(np.sqrt(x.mantissa * (1 + x.power % 2)), x.power // 2)
        return _wide(function(x.in_units(), out=np.empty(np.shape(x.mantissa))))
    if function is np.multiply:
        return _wide(x.mantissa * y.mantissa, x.power + y.power)
    if function is np.divide:
        return _wide(x.mantissa / y.mantissa, x.power - y.power)
    if function is np.power:
        exponent = y.in_units()
        head = np.float32(exponent).astype(float)  # its product with a whole number is exact
        whole = np.floor(head * x.power)
        rest = (head * x.power - whole) + (exponent - head) * x.power
        return _wide(x.mantissa**exponent * np.exp2(rest), whole)
    if function in (np.minimum, np.maximum, np.less):
        is_less = _applied(np.subtract, x, y).mantissa < 0
        if function is np.less:
            return _wide(is_less.astype(float))
        return _Wide(*(np.where(is_less == (function is np.minimum), a, b) for a, b in zip(x, y)))
    unit = np.maximum(x.power, y.power)
    return _wide(function(x.in_units(unit), y.in_units(unit)), unit)


def run_wide(program: Program, logs: Reals) -> tuple[Reals, Reals]:
    """From the logarithms of the inputs, give the logarithm of a unit, and the results in that."""
    given = [*(_two_to_the(row / log(2)) for row in logs), *map(_wide, program.constants)]
    rows = dict(enumerate(given))
    for number, first, second, target in program.steps.tolist():
        operation = program.operations[number]
        other = rows[second] if takes_two(operation) else None
        rows[target] = _applied(operation, rows[first], other)
    results = [rows[result] for result in program.results]
    unit = np.max(np.broadcast_arrays(logs[0] * 0 + _ZERO, *(r.power for r in results)), axis=0)
    return unit * log(2), np.array([result.in_units(unit) for result in results])
