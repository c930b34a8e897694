# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O3 -funroll-loops -fno-math-errno
"""The inner loop of `tape.py`, over a batch of samples. Cython compiles this file as it is.

It does all the steps on a few samples at a time, which then stay in the processor's nearest cache.
Uncompiled it would be far too slow, and `tape.py` then does each step in NumPy.
"""

from collections.abc import Callable

import cython
import numpy as np
from cython.cimports.libc.math import exp, log, sqrt

PLAY_IS_COMPILED: bool = cython.compiled

ARITHMETIC = (
    *(np.multiply, np.add, np.subtract, np.divide, np.minimum, np.less),
    *(np.absolute, np.sqrt, np.exp, np.log),
)
"""These are done here, and `_arithmetic` knows them by their places."""


def play(
    steps: cython.int[:, ::1],
    results: cython.int[::1],
    memory: cython.double[:, ::1],
    in_numpy: Callable[[int, int], None],
    inputs: cython.double[:, ::1],
    outputs: cython.double[:, ::1],
) -> None:
    """Each step has the number of its operation, two rows of `memory` to read, and one to write.

    The `inputs` go into the first rows, and the `outputs` come from the rows of the `results`.
    `in_numpy` does a step that is not among the `ARITHMETIC`, on so many samples.
    """
    known: cython.int = len(ARITHMETIC)
    width: cython.Py_ssize_t = memory.shape[1]
    part: cython.Py_ssize_t
    count: cython.Py_ssize_t
    row: cython.Py_ssize_t
    step: cython.Py_ssize_t
    for part in range((inputs.shape[1] + width - 1) // width):
        count = min(width, inputs.shape[1] - part * width)
        for row in range(inputs.shape[0]):
            _copy(cython.address(inputs[row, part * width]), cython.address(memory[row, 0]), count)
        for step in range(steps.shape[0]):
            if steps[step, 0] < known:
                _arithmetic(
                    steps[step, 0],
                    cython.address(memory[steps[step, 1], 0]),
                    cython.address(memory[steps[step, 2], 0]),
                    cython.address(memory[steps[step, 3], 0]),
                    count,
                )
            else:
                in_numpy(step, count)
        for row in range(results.shape[0]):
            _copy(
                cython.address(memory[results[row], 0]),
                cython.address(outputs[row, part * width]),
                count,
            )


@cython.cfunc
@cython.exceptval(check=False)
def _copy(x: cython.p_double, out: cython.p_double, count: cython.Py_ssize_t) -> cython.void:
    s: cython.Py_ssize_t
    for s in range(count):
        out[s] = x[s]


@cython.cfunc
@cython.exceptval(check=False)
def _arithmetic(
    operation: cython.int,
    x: cython.p_double,
    y: cython.p_double,
    out: cython.p_double,
    count: cython.Py_ssize_t,
) -> cython.void:
    s: cython.Py_ssize_t
    if operation == 0:
        for s in range(count):
            out[s] = x[s] * y[s]
    elif operation == 1:
        for s in range(count):
            out[s] = x[s] + y[s]
    elif operation == 2:
        for s in range(count):
            out[s] = x[s] - y[s]
    elif operation == 3:
        for s in range(count):
            out[s] = x[s] / y[s]
    elif operation == 4:
        for s in range(count):
            out[s] = min(x[s], y[s])
    elif operation == 5:
        for s in range(count):
            out[s] = 1.0 if x[s] < y[s] else 0.0
    elif operation == 6:
        for s in range(count):
            out[s] = abs(x[s])
    elif operation == 7:
        for s in range(count):
            out[s] = sqrt(x[s])
    elif operation == 8:
        for s in range(count):
            out[s] = exp(x[s])
    else:
        for s in range(count):
            out[s] = log(x[s])
