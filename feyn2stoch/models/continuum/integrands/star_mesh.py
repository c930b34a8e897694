# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O3
"""The inner loop of the integrator, over a batch of samples. Cython compiles this file as it is.

Uncompiled it would be far too slow, and `network.py` then does the same in NumPy.
"""

import cython

IS_COMPILED: bool = cython.compiled


def eliminate(
    conductances: cython.double[:, ::1],
    link_of_edge: cython.int[::1],
    steps: cython.int[::1],
    links: cython.double[:, ::1],
    pivots: cython.double[:, ::1],
) -> None:
    """Each row holds one number for every sample. `links` and `pivots` start at 0, and are filled.

    For each vertex in turn, `steps` holds the number of its links, those links, and then the link
    that each pair of them adds to.
    """
    samples: cython.Py_ssize_t = conductances.shape[1]
    at: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    s: cython.Py_ssize_t
    star: cython.Py_ssize_t
    size: cython.int
    target: cython.p_double
    first: cython.p_double
    second: cython.p_double
    pivot: cython.p_double
    for row in range(conductances.shape[0]):
        if link_of_edge[row] >= 0:
            target = cython.address(links[link_of_edge[row], 0])
            first = cython.address(conductances[row, 0])
            for s in range(samples):
                target[s] += first[s]
    part: cython.p_double = cython.address(conductances[0, 0])  # it is free now
    for row in range(pivots.shape[0]):
        size, star = steps[at], at + 1
        at = star + size
        pivot = cython.address(pivots[row, 0])
        for i in range(size):
            first = cython.address(links[steps[star + i], 0])
            for s in range(samples):
                pivot[s] += first[s]
        for i in range(1, size):
            first = cython.address(links[steps[star + i], 0])
            for s in range(samples):
                part[s] = first[s] / pivot[s]
            for j in range(i):
                second = cython.address(links[steps[star + j], 0])
                target = cython.address(links[steps[at], 0])
                at += 1
                for s in range(samples):
                    target[s] += part[s] * second[s]
