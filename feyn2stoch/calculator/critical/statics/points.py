"""The fixed points of an action, and the series that each has."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from math import prod

import numpy as np

from feyn2stoch.calculator.critical.fixed_points import COUPLING, series_in_epsilon
from feyn2stoch.calculator.critical.powers import CouplingFlow, CutPolynomials
from feyn2stoch.calculator.critical.request import ExponentsRequest
from feyn2stoch.calculator.critical.roots import OneLoopPoints, one_loop_points, rank_of
from feyn2stoch.calculator.critical.statics.actions import square_of
from feyn2stoch.calculator.critical.statics.spans import to_float
from feyn2stoch.calculator.critical.statics.weights import FlowWeights
from feyn2stoch.runtime.arrays import Reals, Signed

_NOTHING = 1e-9
_MOST_SIGNS = 12  # fields, of which each choice of signs is tried


def first_terms(flow: CouplingFlow, weights: FlowWeights, powers: CutPolynomials) -> OneLoopPoints:
    """Of the points that differ by the sign of a field, it keeps the most positive."""
    terms = [
        term
        for term in powers.terms
        if powers.weight(term) == powers.per_loop + 1 and any(term[:-1])
    ]
    coefficients = flow.beta[0][:, [powers.place[term] for term in terms]]
    points = one_loop_points(np.array(terms, float)[:, :-1], np.real(coefficients))
    changes, kept = list(_changes_of_sign(weights)), list[Signed]()
    for point in sorted(points.isolated, key=rank_of):
        images = [change @ point for change in changes]
        size = np.abs(point).max()
        if all(np.abs(image - other).max() > 1e-6 * size for image in images for other in kept):
            kept.append(point)
    return points._replace(isolated=kept)


def _changes_of_sign(weights: FlowWeights) -> Iterator[Reals]:
    """What turning the signs of some fields does to the couplings, if they can follow it."""
    species = weights.action.species
    fields = [a for a, each in enumerate(species) if a <= each.conjugate][:_MOST_SIGNS]
    for signs in product((1, -1), repeat=len(fields)):
        sign = {b: s for a, s in zip(fields, signs) for b in (a, species[a].conjugate)}
        turned = [
            weights.vertices.split(
                {m: c * prod(sign.get(a, 1) for a, _ in m) for m, c in v.items()}
            )
            for v in weights.vertices.basis
        ]
        if not any(rest for _, rest in turned):
            yield np.array([list(map(to_float, column)) for column, _ in turned]).T


def series_at(
    first: Signed,
    weights: FlowWeights,
    powers: CutPolynomials,
    request: ExponentsRequest,
    flow: CouplingFlow,
) -> dict[str, Signed]:
    """Those that are wanted, and those of the couplings as far as the vertex is known."""
    valence, of_the_fields = weights.action.valence, partial(_of_the_fields, weights)
    series = series_in_epsilon(flow, first, powers, weights.action.vertices, of_the_fields)
    length = weights.loops[valence] + (valence == 4)
    couplings = {name: row[:, :length] for name, row in series.items() if name.startswith(COUPLING)}
    return request.wanted(series) | couplings


def _of_the_fields(weights: FlowWeights, eta: Signed, z: Signed) -> dict[str, Signed]:
    """Where fields mix, none of them has an η of its own."""
    if np.abs(eta[0, :, 1:]).max(initial=0) < _NOTHING:
        is_one_z = np.abs(z[0, :, 1:]).max(initial=0) < _NOTHING
        return {"eta": eta[..., 0]} | ({"z": z[..., 0]} if is_one_z else {})
    species, masses = weights.action.species, weights.masses.basis
    along = {
        monomial: eta @ np.array([to_float(mass.get(monomial, 0)) for mass in masses])
        for monomial in set().union(*masses)
    }
    series = {}
    for a, field in enumerate(species):
        if a <= field.conjugate:
            square = square_of(species, a)
            series[f"eta_{field.name}"] = along.pop(square) / to_float(masses[0][square])
    return {} if any(np.abs(rest[0]).max() > _NOTHING for rest in along.values()) else series
