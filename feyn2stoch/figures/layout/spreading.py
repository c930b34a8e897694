"""Spread the vertices of a disc, so that it can be small.

Vertices push each other, and the straight edges that pass them. The rim pushes the inner ones, and
those on it slide along it. Steps are short, so no vertex jumps over an edge.
"""

import numpy as np

from feyn2stoch.figures.curves import Points
from feyn2stoch.runtime.arrays import Wholes

_STEPS, _FIRST_STEP, _COOLING = 50, 0.07, 0.94
_EDGE_PUSH, _RIM_PUSH, _PULL = 0.6, 1.0, 0.6  # against the push between two vertices


def room_from_edges(at: Points, chords: Wholes) -> Points:
    """From the nearest point of each chord to each vertex. It is large for a chord's own ends."""
    tails, heads = chords.T
    along = at[heads] - at[tails] + 1e-12
    offsets = at[:, None] - at[tails]
    offsets -= np.clip((offsets / along).real, 0, 1) * along
    offsets[tails, range(len(chords))] = offsets[heads, range(len(chords))] = 99
    return np.asarray(offsets)


def spread(points: Points, chords: Wholes, inner: list[int], sliding: list[int]) -> Points:
    at, (tails, heads) = points.copy(), chords.T
    for step in range(_STEPS):
        apart = at[:, None] - at + 99 * np.eye(len(at))
        force = (apart / (np.abs(apart) ** 4 + 1e-12)).sum(axis=1)
        passing = room_from_edges(at, chords)
        pushes = _EDGE_PUSH * passing / (np.abs(passing) ** 4 + 1e-12)
        force += pushes.sum(axis=1)
        pull = _PULL * (at[heads] - at[tails])
        np.add.at(force, tails, pull - pushes.sum(axis=0) / 2)
        np.add.at(force, heads, -pull - pushes.sum(axis=0) / 2)
        force[inner] -= _RIM_PUSH * at[inner] / np.maximum(1 - np.abs(at[inner]), 0.02) ** 3
        force[sliding] = 1j * at[sliding] * (force[sliding] / at[sliding]).imag
        moves = _FIRST_STEP * _COOLING**step * force / np.maximum(np.abs(force), 3)
        at[inner + sliding] += moves[inner + sliding]
        at[sliding] /= np.abs(at[sliding])
    return at
