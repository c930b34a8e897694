"""A forest on finitely many sites, as tensors over the eigenvectors of A."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import factorial, prod

import numpy as np

from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.free import mode_of
from feyn2stoch.models.sweeps import widest_cut
from feyn2stoch.models.tensors.bases import ModeAxis
from feyn2stoch.models.tensors.carriers import Rates, Tensors
from feyn2stoch.models.tensors.times import time_integrals, with_noise_vertices
from feyn2stoch.models.tensors.vertices import ENTRIES, EvenNoise, SparseVertex, TensorVertex
from feyn2stoch.runtime.arrays import Reals, Signed, Wholes

_NOISE = 2  # the covariance of the noise of an action
_ENTRIES_AT_ONCE = 2**19


def most_axes(graph: Graph, dynamics: Dynamics) -> int:
    """About how many a tensor has. After a finite start, noise edges may all be open at once."""
    if dynamics.start is None:
        return widest_cut(graph)
    noise_edges = len(graph.edges) - graph.order
    last_tree_edge = 1 if graph.order > 1 else 0
    return max(widest_cut(graph), noise_edges + last_tree_edge)


@np.errstate(all="ignore")
def forest_value(
    forest: Causal,
    dynamics: Dynamics,
    by_mode: Sequence[Sites],
    places: Mapping[int, Wholes],
    weights: Sequence[Reals],
) -> complex:
    """A vertex's kernel has its `weights`, and for each of them the `places` of its half-edges.

    A noise edge with the rate a gives 1/a, or after a finite start 2 at its vertex. The noise
    drives each eigenvector by itself, so the two halves of such an edge share one axis.
    """
    graph, has_a_start = forest.graph, dynamics.start is not None
    spectra = [by_mode[mode_of(graph, e)].spectrum for e in range(len(graph.edges))]
    diagram, moved, copies = forest, {h: h for h in places}, 1
    if has_a_start:
        diagram, moved = with_noise_vertices(forest)
        twins = _twin_noises(forest, places)
        diagram, copies = diagram.with_an_order(twins), prod(factorial(len(row)) for row in twins)
    later_ends = [h for h in sorted(places) if h not in forest.below]
    axes = {moved[h]: ModeAxis(h // 2, spectra[h // 2][0][None]) for h in later_ends}

    factors: list[list[tuple[Signed, list[int]]]] = []
    variances = {2 * e: 1 / spectra[e][0] for e in forest.noise if not has_a_start}
    for v, half_edges in enumerate(graph.half_edges):
        factors.append([(weights[v], [ENTRIES])])
        for h in half_edges:
            _, eigenvectors = spectra[h // 2]
            factors[v].append((eigenvectors[places[h]] * variances.get(h, 1), [ENTRIES, h // 2]))
    split_edges = forest.noise if has_a_start else ()

    rates = [axis.rates for axis in axes.values()]
    if by_mode[0].count > 1:
        vertices: list[TensorVertex] = list(map(SparseVertex, factors))
        vertices += [EvenNoise(e, _NOISE) for e in split_edges]
        carrier = Tensors(diagram.graph, vertices, axes, is_real=True)
        entries = by_mode[0].count ** most_axes(graph, dynamics)
        carrier.points_at_once = max(1, _ENTRIES_AT_ONCE // entries)
        return complex(copies * np.sum(time_integrals(diagram, dynamics, carrier, rates)))
    # One site needs no axes, of which NumPy has only 64.
    between: dict[tuple[int, int], Signed] = {}
    for h, axis in axes.items():
        ends = diagram.graph.vertex_of(h), diagram.graph.vertex_of(h ^ 1)
        between[ends] = between.get(ends, 0) + axis.rates[0]
    amplitude = prod(array.item() for vertex in factors for array, _ in vertex)
    amplitude *= copies * _NOISE ** len(split_edges)
    return complex(amplitude * np.sum(time_integrals(diagram, dynamics, Rates(between), rates)))


def _twin_noises(forest: Causal, places: Mapping[int, Wholes]) -> list[list[int]]:
    """The vertices of noise edges that join the same sites. All their orders in time are alike."""
    graph = forest.graph
    twins: dict[object, list[int]] = defaultdict(list)
    for vertex, e in enumerate(forest.noise, graph.size):
        ends = sorted((graph.vertex_of(h), places[h].tolist()) for h in (2 * e, 2 * e + 1))
        twins[mode_of(graph, e), *((v, *sites) for v, sites in ends)].append(vertex)
    return list(twins.values())
