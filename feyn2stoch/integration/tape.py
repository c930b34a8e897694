"""Arithmetic that is written down once, and then played back on each batch of samples.

A formula is run on `Traced` numbers, which only note each step on their `Tape`. A step that was
noted before is not noted again, so terms share whatever they have in common, and a step that no
result needs is never played.

>>> tape = Tape(inputs=2)
>>> x, y = tape.inputs
>>> program = tape.program([(x + y) * (y + x) + 0 * x / y])
>>> len(program.steps), program.run(np.array([[1.0, 2.0], [3.0, 4.0]])).tolist()
(2, [[16.0, 36.0]])
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.integration.playback import ARITHMETIC, PLAY_IS_COMPILED, play
from feyn2stoch.runtime.arrays import Reals

Operation = Callable[..., Any]
"""It works on arrays, and takes `out`, as NumPy's functions do."""

Real: TypeAlias = "Traced | float"

_EITHER_WAY = (np.add, np.multiply, np.minimum, np.maximum)
_AT_ONCE, _AT_ONCE_IN_NUMPY = 256, 2048  # samples. A call of NumPy costs as much as a thousand.


class Traced:
    """`function` of `arguments`, or an input if there is no function."""

    __slots__ = ("arguments", "function", "place", "tape")

    def __init__(self, tape: Tape, function: Operation | None, arguments: tuple[Real, ...]) -> None:
        self.tape, self.function, self.arguments = tape, function, arguments
        self.place = len(tape.steps)
        tape.steps.append(self)

    def __add__(self, other: Real) -> Real:
        if not isinstance(other, Traced | float | int):
            return NotImplemented
        return self if other == 0 else apply(np.add, self, other)

    def __sub__(self, other: Real) -> Real:
        if not isinstance(other, Traced | float | int):
            return NotImplemented
        return self if other == 0 else 0.0 if other is self else apply(np.subtract, self, other)

    def __mul__(self, other: Real) -> Real:
        if not isinstance(other, Traced | float | int):
            return NotImplemented
        return 0.0 if other == 0 else self if other == 1 else apply(np.multiply, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Real:
        return apply(np.subtract, other, self)

    def __neg__(self) -> Real:
        return 0.0 - self

    def __truediv__(self, other: Real) -> Real:
        return self * (1 / other)

    def __rtruediv__(self, other: float) -> Real:
        return other * apply(np.divide, 1.0, self)

    def __pow__(self, power: float) -> Real:
        """Whole and half powers are products and roots, which are quicker."""
        if power * 2 != round(power * 2):
            return apply(np.power, self, power)
        if power < 0:
            return (1 / self) ** -power
        if power == 0.5:
            return apply(np.sqrt, self)
        if power == 0:
            return 1.0
        if power % 2:
            return self * self ** (power - 1) if power > 1 else self
        root = self ** (power / 2)
        return root * root

    def __array_ufunc__(self, function: Operation, method: str, *arguments: Real) -> Real:
        """So np.exp(x) and np.minimum(x, y) are noted too."""
        return apply(function, *arguments)


def apply(function: Operation, *arguments: Real) -> Real:
    tape = next((a.tape for a in arguments if isinstance(a, Traced)), None)
    if tape is None:
        return float(function(*arguments, out=np.empty(())))
    if function in _EITHER_WAY:
        arguments = tuple(sorted(arguments, key=lambda a: a.place if isinstance(a, Traced) else -1))
    if (function, arguments) not in tape.known:
        tape.known[function, arguments] = Traced(tape, function, arguments)
    return tape.known[function, arguments]


class Tape:
    def __init__(self, inputs: int) -> None:
        self.steps: list[Traced] = []
        self.known: dict[tuple[Operation, tuple[Real, ...]], Traced] = {}
        self.inputs = [Traced(self, None, ()) for _ in range(inputs)]

    def _needed(self, results: Sequence[Real]) -> list[Traced]:
        needed = set(results)
        for step in reversed(self.steps):
            if step in needed:
                needed.update(step.arguments)
        return [step for step in self.steps if step in needed]

    def size_of(self, result: Real) -> Real:
        """What it would be if nothing in it cancelled. Its rounding error is in proportion."""
        sizes: dict[Real, Real] = {}

        def size(number: Real) -> Real:
            return sizes[number] if isinstance(number, Traced) else abs(number)

        for step in self._needed([result]):
            if step.function in (np.add, np.subtract):
                sizes[step] = size(step.arguments[0]) + size(step.arguments[1])
            elif step.function is np.multiply:
                sizes[step] = size(step.arguments[0]) * size(step.arguments[1])
            elif step.function in (None, np.exp, np.divide, np.sqrt, np.power, np.minimum):
                sizes[step] = step  # these are only ever positive
            else:
                sizes[step] = apply(np.absolute, step)
        return size(result)

    def program(self, results: Sequence[Real]) -> Program:
        """Give each step a row of memory, which is free again after its last use."""
        steps = [step for step in self._needed(results) if step.function]
        last_use: dict[Real, Traced | None] = {a: step for step in steps for a in step.arguments}
        last_use |= dict.fromkeys(results)
        constants = [number for number in last_use if not isinstance(number, Traced)]
        last_use |= dict.fromkeys(constants)
        rows = {number: row for row, number in enumerate([*self.inputs, *constants])}
        operations: dict[Operation, int] = {each: n for n, each in enumerate(ARITHMETIC)}
        count, free, table = len(rows), list[int](), []
        for step in steps:
            assert step.function is not None
            free += {rows[a] for a in step.arguments if last_use[a] is step}
            if not free:
                free, count = [count], count + 1
            rows[step] = free.pop()
            operation = operations.setdefault(step.function, len(operations))
            table.append((operation, rows[step.arguments[0]], rows[step.arguments[-1]], rows[step]))
        return Program(
            np.array(table, dtype=np.intc).reshape(-1, 4),
            list(operations),
            np.array(constants, dtype=float),
            np.array([rows[result] for result in results], dtype=np.intc),
            count,
        )


class Program(NamedTuple):
    """Each step has the number of its operation, two rows of memory to read, and one to write.

    An operation with one argument reads only the first. The inputs have the first of the `rows`,
    and the `constants` the next.
    """

    steps: NDArray[np.intc]
    operations: list[Operation]
    constants: Reals
    results: NDArray[np.intc]
    rows: int

    def run(self, inputs: Reals) -> Reals:
        """Both the inputs and the results have a column for each sample."""
        count, samples = inputs.shape
        needs_numpy = not PLAY_IS_COMPILED or len(self.operations) > len(ARITHMETIC)
        width = min(samples or 1, _AT_ONCE_IN_NUMPY if needs_numpy else _AT_ONCE)
        memory = np.empty((self.rows, width))
        memory[count : count + len(self.constants)] = self.constants[:, None]

        def in_numpy(step: int, taken: int) -> None:
            number, first, second, target = self.steps[step].tolist()
            operation, rows = self.operations[number], memory[:, :taken]
            if takes_two(operation):
                operation(rows[first], rows[second], out=rows[target])
            else:
                operation(rows[first], out=rows[target])

        outputs = np.empty((len(self.results), samples))
        if PLAY_IS_COMPILED:
            play(self.steps, self.results, memory, in_numpy, np.ascontiguousarray(inputs), outputs)
            return outputs
        for start in range(0, samples, width):
            taken = min(width, samples - start)
            memory[:count, :taken] = inputs[:, start : start + taken]
            for step in range(len(self.steps)):
                in_numpy(step, taken)
            outputs[:, start : start + taken] = memory[self.results, :taken]
        return outputs


def takes_two(operation: Operation) -> bool:
    return isinstance(operation, np.ufunc) and operation.nin == 2
