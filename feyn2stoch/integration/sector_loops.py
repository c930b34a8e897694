# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O3
"""The inner loops of `sectors.py`, over a batch of samples. Cython compiles this file as it is.

Uncompiled they would be far too slow, and `sectors.py` then does the same in NumPy. Arrays have a
row for each variable and a column for each sample. A set of variables is a bit mask.
"""

import cython

LOOPS_ARE_COMPILED: bool = cython.compiled


def choose_orders(
    points: cython.double[:, ::1],
    chances: cython.double[::1],
    degrees: cython.double[::1],
    sets: cython.int[:, ::1],
) -> None:
    """Take out the largest variable again and again, each with the chance of the set it leaves.

    Fill in the `sets` left. What remains of each uniform point is uniform again."""
    variables: cython.int = points.shape[0]
    step: cython.int
    s: cython.Py_ssize_t
    left: cython.int
    untried: cython.int
    passed: cython.int
    tried: cython.int
    total: cython.double
    below: cython.double
    running = cython.declare(cython.double[33])
    without = cython.declare(cython.int[33])
    running[0] = 0
    for step in range(variables):
        for s in range(points.shape[1]):
            left = untried = sets[step - 1, s] if step else (1 << variables) - 1
            below = points[step, s] * chances[left] * (degrees[left] if step else 1)
            total, passed = 0, 0
            for tried in range(variables - step):
                without[tried] = left ^ (untried & -untried)
                untried &= untried - 1
                running[tried] = total
                passed += total < below
                total += chances[without[tried]]
            passed = max(passed - 1, 0)
            sets[step, s] = left = without[passed]
            points[step, s] = (below - running[passed]) / chances[left]


def place_sizes(
    gaps: cython.double[:, ::1],
    degrees: cython.double[::1],
    lowest: cython.schar[::1],
    sets: cython.int[:, ::1],
    logs: cython.double[:, ::1],
) -> None:
    """Go down from the largest variable, whose logarithm is the last row of `gaps`.

    `lowest` has the first variable of each set.
    """
    variables: cython.int = gaps.shape[0]
    step: cython.int
    s: cython.Py_ssize_t
    before: cython.int
    for step in range(variables):
        for s in range(gaps.shape[1]):
            before = sets[step - 1, s] if step else (1 << variables) - 1
            if step:
                gaps[variables - 1, s] += gaps[step - 1, s] / degrees[before]
            logs[lowest[before ^ sets[step, s]], s] = gaps[variables - 1, s]


def add_slopes(
    logs: cython.double[:, ::1],
    rough: cython.float[:, ::1],
    sets: cython.int[:, ::1],
    degrees: cython.double[::1],
    total: cython.double[::1],
) -> None:
    """Add each logarithm times the degree that its variable adds to the set of the smaller ones.

    `rough` has the logarithms in single precision, which is enough to sort them. `sets` start at 0.
    """
    samples: cython.Py_ssize_t = logs.shape[1]
    e: cython.int
    f: cython.int
    s: cython.Py_ssize_t
    smaller: cython.int
    first: cython.p_float
    second: cython.p_float
    below_first: cython.p_int
    below_second: cython.p_int
    for e in range(logs.shape[0]):
        first, below_first = cython.address(rough[e, 0]), cython.address(sets[e, 0])
        for f in range(e):
            second, below_second = cython.address(rough[f, 0]), cython.address(sets[f, 0])
            for s in range(samples):
                smaller = second[s] <= first[s]
                below_first[s] |= smaller << f
                below_second[s] |= (smaller ^ 1) << e
    for e in range(logs.shape[0]):
        for s in range(samples):
            smaller = sets[e, s]
            total[s] += logs[e, s] * (degrees[smaller | 1 << e] - degrees[smaller])
