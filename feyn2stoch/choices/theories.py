"""The theory that the options give, however they give it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import factorial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feyn2stoch.choices import options
from feyn2stoch.diagrams.graphs.content import content_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import canonical_key
from feyn2stoch.diagrams.graphs.theory import Theory, of_powers
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.maps.wick import assignments
from feyn2stoch.notation.actions.names import field_number, read_names, read_values
from feyn2stoch.notation.graphs.building import in_order_of_fields
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.store import GraphStore, graph_of
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.options import Given

if TYPE_CHECKING:
    from feyn2stoch.notation.actions.action import Action


def read_theory(
    given: Given, degree: int | None, mass2: object = None, *, as_action: bool = False
) -> tuple[Theory, Action | None]:
    """In loops, an action is expanded up to the `degree`. Powers may be wanted `as_action` too."""
    if options.ACTION in given and options.THEORY in given:
        raise InputError("--action takes the place of --theory. Give one of them.")
    found = given[options.THEORY]
    if options.ACTION in given:
        keys: Mapping[str, object] | Theory = {"action": given[options.ACTION]}
    elif isinstance(found, Path):
        from feyn2stoch.notation.actions.files import read_theory_file

        keys = read_theory_file(found)
    elif as_action:
        keys, degree = {"action": _action_of_powers(found, given[options.NORMALIZATION])}, None
    else:
        keys = of_powers(found)
    if isinstance(keys, Theory) or (
        as_action and options.ACTION not in given and not isinstance(found, Path)
    ):
        for option in filter(given.is_set, options.OWN_THEORY):
            raise InputError(f"{option.flag} is for an action. Give one with --action.")
    elif options.NORMALIZATION in given:
        raise InputError("an action has its factors as they are written. Drop --normalization.")
    if isinstance(keys, Theory):
        return keys, None
    action = _read_action(keys, given, degree, mass2, None if options.ACTION in given else found)
    return action.theory, action


def _action_of_powers(valences: Sequence[int], normalization: str) -> str:
    below = factorial if normalization == "factorial" else int
    return "+".join(f"g{d if valences[1:] else ''}*phi^{d}/{below(d)}" for d in valences)


def _read_action(
    keys: Mapping[str, Any], given: Given, degree: int | None, mass2: object, source: object
) -> Action:
    from feyn2stoch.notation.actions.action import Typed, read_action

    if "fields" in keys and options.FIELDS in given:
        raise InputError("the theory's file names its fields. Drop --fields.")
    if degree is None and options.ABOUT in given:
        raise InputError(
            "--about is where loops expand the action. Add --loops, such as --loops 2."
        )
    if degree is not None:
        given.pass_over("--loops needs no coupling", options.EXPAND)
    expand = given.get(options.EXPAND)
    if isinstance(source, tuple):  # a mass vertex has a coupling too
        expand = [f"g{d if source[1:] else ''}" for d in source]
    fields = read_names(keys["fields"], "fields") if "fields" in keys else given[options.FIELDS]
    stored = read_values(keys.get("set", {}), "set")
    values = {name: value for name, value in stored.items() if name not in (expand or ())}
    values |= given.get(options.SET) or {}
    return read_action(
        Typed(keys["action"], fields, values, expand, given.get(options.ABOUT)), mass2, degree
    )


def fields_of_legs(
    legs: int | Sequence[str], theory: Theory, *, pairs: bool = False
) -> tuple[int, ...]:
    """A number means the first field. Two legs that come in `pairs` are it and its conjugate."""
    if isinstance(legs, int):
        return (0, theory.conjugates[0]) if pairs and legs == 2 else (0,) * legs
    names = theory.names[: len(theory.names) - len(theory.initial)] or ("phi",)
    return tuple(field_number(name, names, theory.conjugates, "--legs") for name in legs)


def theory_of(graphs: Sequence[Graph] | GraphStore) -> tuple[Theory, Action]:
    """For graphs that come with fields and with no theory."""
    from feyn2stoch.notation.actions.action import generic_action

    names = in_order_of_fields(name for g in map(graph_of, graphs) for name in g.field_names)
    kinds, lines = set(), set()
    for graph in (in_fields_of(g, names) for g in map(graph_of, graphs) if g.field_names):
        kinds |= {kind for kind, _ in graph.kinds}
        lines |= {(a, b) for (_, a), (_, b) in graph.alike}
    action = generic_action(Theory(tuple(k for k, _ in content_of(kinds)), tuple(lines), names))
    return action.theory, action


def in_theory(sources: GraphStore, theory: Theory, legs: int | Sequence[str] | None) -> GraphStore:
    """Number the fields as the theory does. A graph that has none gets them in every way."""
    store = GraphStore()
    for source in sources:
        graph, count = graph_of(source), len(store)
        if graph.field_names:
            found = iter([_checked(graph, theory)])
        else:
            wanted = fields_of_legs(
                graph.legs if legs is None else legs, theory, pairs=legs is None
            )
            if len(wanted) != graph.legs:
                raise InputError(
                    f"--legs asks for {len(wanted)}, and a given graph has {graph.legs}."
                )
            found = assignments(graph, theory, wanted)
        for graph in found if isinstance(source, Map) else _different(found):
            store.add(replace(source, graph=graph) if isinstance(source, Map) else graph)
            limits.check_limit(
                "the number of ways to give it fields", len(store) - count, limits.ROWS
            )
    if not store:
        raise InputError(
            "the theory's fields and vertices fit no given graph. Choose other --legs, "
            "or another graph."
        )
    return store


def _different(graphs: Iterator[Graph]) -> Iterator[Graph]:
    seen = set()
    for graph in graphs:
        if (key := canonical_key(graph)) not in seen:
            seen.add(key)
            yield graph


def in_fields_of(graph: Graph, names: tuple[str, ...]) -> Graph:
    fields = tuple(names.index(graph.field_names[field]) for field in graph.fields)
    return replace(graph, fields=fields, field_names=names)


def _checked(graph: Graph, theory: Theory) -> Graph:
    used = {graph.field_names[field] for field in graph.fields}
    why = f"the field {min(used - set(theory.names), default='')}"
    if used <= set(theory.names):
        graph = in_fields_of(graph, theory.names)
        lines = set(map(graph.line, range(len(graph.edges)))) - set(theory.lines)
        kinds = {kind for kind, _ in graph.kinds} - set(theory.kinds)
        if not (lines or kinds):
            return graph
        fields = " ".join(theory.names[field] for field in min(lines or kinds))
        why = f"{'an edge' if lines else 'a vertex'} with {fields}"
    raise InputError(f"the graph {quoted(write_edges(graph))} has {why}, and the theory has none.")
