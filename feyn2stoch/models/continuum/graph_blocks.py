"""A Feynman graph as a product of blocks, each labelled so that equal ones are recognized."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from operator import add

from feyn2stoch.diagrams.graphs.divergences import subtracted_graphs
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import canonical_form
from feyn2stoch.models.continuum.parts import (
    BlockFactors,
    as_sum,
    divergent_first,
    frequency_of,
    inflows_of,
    leg_propagators,
    parts_in_momentum,
    parts_in_position,
    renumbered,
    subtracted_subgraphs,
    with_counterterms,
    with_its_legs,
    without_its_legs,
)
from feyn2stoch.models.continuum.space import Block, Blocks, Coordinates, Legs, Space
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.dispersion import Mode


def graph_value(graph: Graph, space: Space, legs: Legs) -> Blocks:
    """At a frequency a correlation is 2 Im R / W, of which the caller takes the real part.

    Between points one block holds both legs, and gives that itself. Its Re R may diverge.
    """
    dynamics, constant = legs.dynamics, 1 + 0j
    found = _factors(graph, space, legs)
    if dynamics.frequency is not None and not dynamics.response:
        if legs.momenta:
            constant = 2 / (1j * frequency_of(legs, space))
        else:
            found.blocks = [_as_spectrum(block) for block in found.blocks]
    found.blocks = [_subtracted(_canonical(block, space), space) for block in found.blocks]
    return as_sum(found, space, legs, constant if constant.imag else 1)


def _as_spectrum(block: Block) -> Block:
    return block._replace(clock=block.clock._replace(kind="spectrum")) if block.ends else block


def _factors(graph: Graph, space: Space, legs: Legs) -> BlockFactors:
    if not legs.momenta or (legs.dynamics.times and not legs.dynamics.is_static):
        found = BlockFactors()
        for edges in parts_in_position(graph, space, legs):
            found.multiply(with_its_legs(graph, edges, space, legs), space)
        return found
    found = leg_propagators(graph, space, legs)
    for edges in parts_in_momentum(graph, space):
        block = without_its_legs(graph, edges, space, legs)
        if block.loops:
            found.blocks.append(block)
        else:
            inflows = inflows_of(graph, edges, legs)
            momentum = next(iter(inflows.values()), ())
            [mode] = block.modes or [Mode(space.mass2)]
            rate = mode.rate(momentum)
            found.number /= rate
            found.powers.subtract([rate] if inflows else [])
    return found


@lru_cache(maxsize=2**16)
def _canonical(block: Block, space: Space) -> Block:
    """Label it as the generator would. Two ends may swap, unless they differ."""
    can_turn = block.ends == 2 and not (space.omega or block.clock.times)
    with_legs, _, _ = Block(block.edges, inflows=block.points or block.inflows).as_graph()
    if block.modes:  # they count as fields, and the legs that mark the ends have the first
        modes = [space.modes.index(mode) for mode in block.modes] + [0] * block.ends
        with_legs = replace(with_legs, fields=tuple(mode for mode in modes for _ in range(2)))
    marked = canonical_form(with_legs, unlabeled_legs=can_turn)
    inner = [e for e, edge in enumerate(marked.edges) if min(edge) >= block.ends]
    numbers = {next(iter(marked.bundles[leg])): leg for leg in range(block.ends)}
    return block._replace(
        edges=renumbered(marked, inner, numbers),
        modes=space.modes_on(marked, inner),
    )


@lru_cache(maxsize=2**16)
def _subtracted(block: Block, space: Space) -> Block:
    if not space.renormalized:
        return block
    graph, _, _ = block.as_graph()
    if not (subgraphs := subtracted_subgraphs(graph, space)):
        return block
    if space.is_flat and block.has_one_mass:
        return block._replace(on_lines=True)
    if space.is_flat and any(subgraph.degree >= 2 for subgraph in subgraphs):
        raise InputError(
            "a part that diverges quadratically needs its slopes subtracted, which is done only "
            "where all the masses around it are equal. Choose a lower order or dimension."
        )
    holds_legs = bool(block.points or block.clock.times)
    edges = divergent_first(range(len(block.edges)), subgraphs)
    block = block._replace(modes=block.modes and tuple(block.modes[e] for e in edges))

    def rebuilt(term: Graph) -> Block:
        if holds_legs:
            return block._replace(edges=tuple(term.edges[e] for e in edges))
        inflows: dict[int, Coordinates] = {}
        for leg, inflow in enumerate(block.inflows):
            [v] = term.bundles[leg]
            inflows[v] = tuple(map(add, inflows[v], inflow)) if v in inflows else inflow
        if len(inflows) < 2:
            return Block(renumbered(term, edges, {}), modes=block.modes)
        numbered = renumbered(term, edges, {v: i for i, v in enumerate(inflows)})
        return block._replace(edges=numbered, inflows=tuple(inflows.values()))

    terms = subtracted_graphs(graph, subgraphs, every_anchor=bool(space.omega))
    return with_counterterms(((w, rebuilt(term)) for w, term in terms), subgraphs, edges, space)
