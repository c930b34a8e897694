"""The theory that the options give, however they give it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import factorial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from feyn2stoch.choices import options
from feyn2stoch.diagrams.graphs.content import content_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import canonical_key
from feyn2stoch.diagrams.graphs.theory import Theory, of_powers
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.maps.wick import assignments
from feyn2stoch.notation.grammar.names import (
    field_number,
    known_as,
    read_fields,
    read_names,
    read_values,
)
from feyn2stoch.notation.graphs.building import in_order_of_fields
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.store import GraphStore, graph_of
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.options import Given
from feyn2stoch.theory.names import is_response, moving_field

if TYPE_CHECKING:
    from fractions import Fraction

    from feyn2stoch.notation.typed import Typed
    from feyn2stoch.theory.field_theory import FieldTheory
    from feyn2stoch.theory.indices import IndexedDensity
    from feyn2stoch.theory.systems import System


class NoOtherForm(Exception):
    """The theory is not the user's own, or has no such form."""


class Purpose(NamedTuple):
    """What a theory is read for. A simulation takes one that has no series.

    Its other form is the equations of an action, or the action of equations.
    """

    needs_a_series: bool = True
    in_other_form: bool = False


class Setting(NamedTuple):
    """What a model and a question say about how to read a theory.

    `mass2` goes to an action's fields that have no mass term. A model with space has so many
    `axes`, if it has any. The result `has_symbolic_time` if it is a formula in t.
    """

    mass2: object = None
    has_space: bool = False
    axes: int | None = None
    has_symbolic_time: bool = False
    has_a_matrix: bool = False
    """Whether the fields of an equation that have no linear drift get that of a file."""
    initial: Mapping[str, object] | None = None
    """The fields at a finite start. It is empty if they start at 0, and None if there is none."""
    order: int = 0
    purpose: Purpose = Purpose()


def read_theory(
    given: Given, degree: int | None, setting: Setting | None = None, *, as_action: bool = False
) -> tuple[Theory, FieldTheory | None]:
    """In loops, an action is expanded up to the `degree`. Powers may be wanted `as_action` too."""
    setting = setting or Setting()
    ways = list(filter(given.is_set, (options.EQUATION, options.ACTION, options.THEORY)))
    if ways[:2] == [options.EQUATION, options.ACTION]:  # the action is the F of δF/δφ
        ways.remove(options.ACTION)
    if ways[1:]:
        raise InputError(f"{ways[0].flag} takes the place of {ways[1].flag}. Give one of them.")
    found = given[options.THEORY] if ways in ([], [options.THEORY]) else None
    keys: Mapping[str, object]
    if found is None:
        keys = _typed_keys(given)
    elif isinstance(found, Path):
        from feyn2stoch.notation.theory_files import read_theory_file

        if isinstance(stored := read_theory_file(found), Theory):
            _refuse_own_options(given)
            return stored, None
        keys = stored
    else:
        _refuse_own_options(given)
        if setting.purpose.in_other_form:
            raise NoOtherForm
        if not as_action:
            return of_powers(found), None
        keys, degree = {"action": _action_of_powers(found, given[options.NORMALIZATION])}, None
    if options.NORMALIZATION in given and not isinstance(found, tuple):
        raise InputError("your own theory has its factors as written. Drop --normalization.")
    action = _read_own(keys, given, degree, setting, found)
    if setting.purpose.in_other_form:
        from feyn2stoch.theory.forms import other_form

        if (other := other_form(action, degree)) is None:
            raise NoOtherForm
        action = other
    return action.theory, action


def _refuse_own_options(given: Given) -> None:
    for option in filter(given.is_set, options.OWN_THEORY):
        raise InputError(
            f"{option.flag} is for an action or equations. Use --action or --equation."
        )


def _action_of_powers(valences: Sequence[int], normalization: str) -> str:
    below = factorial if normalization == "factorial" else int
    return "+".join(f"g{d if valences[1:] else ''}*phi^{d}/{below(d)}" for d in valences)


def _read_own(
    keys: Mapping[str, Any], given: Given, degree: int | None, setting: Setting, source: object
) -> FieldTheory:
    from feyn2stoch.notation.actions import read_action

    if degree is None and options.ABOUT in given:
        raise InputError(
            "--about is where loops expand the theory. Add --loops, such as --loops 2."
        )
    if degree is not None:
        given.pass_over("--loops needs no coupling", options.EXPAND)
    expand = given.get(options.EXPAND)
    if isinstance(source, tuple):  # a mass vertex has a coupling too
        expand = [f"g{d if source[1:] else ''}" for d in source]
    typed = _typed(keys, given, expand or ())._replace(
        expand=expand,
        about=given.get(options.ABOUT),
        has_space=setting.has_space,
        axes=setting.axes,
        components=given.get(options.COMPONENTS),
        taken=["t"] if setting.has_symbolic_time else [],
        initial=setting.initial,
        order=setting.order,
        needs_a_series=setting.purpose.needs_a_series,
    )
    if "equations" not in keys:
        return read_action(typed, setting.mass2, degree)
    from feyn2stoch.notation.equations import read_equations

    equations = read_equations(
        typed, degree, stratonovich=_is_stratonovich(keys, given), has_a_matrix=setting.has_a_matrix
    )
    if not equations.is_multiplicative:
        given.pass_over("the noise is additive, so both readings agree", options.STRATONOVICH)
    return equations


def _typed_keys(given: Given) -> dict[str, object]:
    """What --equation and --action say, as a file would."""
    ways = {"equations": options.EQUATION, "action": options.ACTION}
    return {key: given[option] for key, option in ways.items() if given.is_set(option)}


def _is_stratonovich(keys: Mapping[str, Any], given: Given) -> bool:
    return bool(given[options.STRATONOVICH] or keys.get("stratonovich", False))


def _typed(keys: Mapping[str, Any], given: Given, couplings: Sequence[str]) -> Typed:
    """The formulas, with their fields, their noises and their values."""
    from feyn2stoch.notation.typed import Typed

    fields, values = _fields_and_values(keys, given, couplings)
    noises = read_names(keys["noise"], "noise") if "noise" in keys else []
    noises += given.get(options.NOISE) or []
    if "equations" not in keys:
        if _is_stratonovich(keys, given) or noises:
            flag = "--stratonovich" if _is_stratonovich(keys, given) else "--noise"
            raise InputError(
                f"{flag} is for --equation. An action has its own noise, which is additive."
            )
        return Typed(keys["action"], fields, values)
    from feyn2stoch.notation.systems import holds_a_variation

    if any("[" in field for field in fields):
        raise InputError("the fields of an equation have no indices. Give each its own equation.")
    if "action" in keys and not holds_a_variation(keys["equations"]):
        raise InputError(
            "the equations hold no δF/δφ, for which the action would be the F. Give only the "
            "equations, or only the action."
        )
    named = fields if "fields" in keys or options.FIELDS in given else ()
    given.pass_over("the fields are those with a time derivative", options.FIELDS)
    return Typed(keys["equations"], named, values, noises=noises, functional=keys.get("action"))


def _fields_and_values(
    keys: Mapping[str, Any], given: Given, couplings: Sequence[str]
) -> tuple[list[str], dict[str, object]]:
    """An option takes the place of a value that a file has."""
    if "fields" in keys and options.FIELDS in given:
        raise InputError("the theory's file names its fields. Drop --fields.")
    fields = read_fields(keys["fields"], "fields") if "fields" in keys else given[options.FIELDS]
    stored = read_values(keys.get("set", {}), "set")
    values = given.get(options.SET) or {}
    named = [*values, *couplings]
    return fields, {name: x for name, x in stored.items() if not known_as(name, named)} | values


def theory_as_written(
    given: Given, file: Path | None, components: Fraction | None
) -> IndexedDensity | System:
    """An action or equations, in flat space, and expanded about nothing. Their flow needs that."""
    from feyn2stoch.notation.actions import read_indexed_density
    from feyn2stoch.notation.equations import read_as_written
    from feyn2stoch.notation.theory_files import read_theory_file

    keys = read_theory_file(file) if file else _typed_keys(given)
    if isinstance(keys, Theory):
        raise InputError(f"exponents needs an action or equations, and {file} has neither.")
    typed = _typed(keys, given, ())._replace(has_space=True, components=components)
    if "equations" not in keys:
        return read_indexed_density(typed)
    if components is not None:
        raise InputError(
            "the fields of an equation have no components. Give each its own equation."
        )
    if stratonovich := _is_stratonovich(keys, given):
        note("Stratonovich's reading adds terms that grow with the cutoff. They are tuned to 0.")
    return read_as_written(typed, stratonovich=stratonovich)


def fields_of_legs(
    legs: int | Sequence[str], theory: Theory, *, pairs: bool = False
) -> tuple[int, ...]:
    """A number means the first field. Two legs that come in `pairs` are it and its conjugate.

    So are any legs of a field that would else have no diagram.
    """
    if isinstance(legs, int):
        if (pairs and legs == 2) or (legs % 2 == 0 and _keeps_its_charge(theory)):
            return (0, theory.conjugates[0]) * (legs // 2)
        return (0,) * legs
    names = theory.names[: theory.moving] or ("phi",)
    if theory.responses and any(name.startswith("tilde(") for name in legs):
        names = theory.names[: 2 * theory.moving]
    return tuple(field_number(name, names, theory.conjugates, "--legs") for name in legs)


def _keeps_its_charge(theory: Theory) -> bool:
    """Whether some charge that the first field bears is conserved, by every line and vertex."""
    if theory.conjugates[0] == 0:
        return False
    from sympy import Matrix

    def charges(fields: Sequence[int]) -> list[int]:
        row = [0] * theory.moving
        for field in fields:  # a response takes away what its field brings
            row[field % theory.moving] += -1 if field in theory.responses else 1
        return row

    opposite = enumerate(theory.conjugates[: theory.moving])
    rules = Matrix([charges(fields) for fields in (*theory.kinds, *theory.lines, *opposite)])
    return any(charge[0] for charge in rules.nullspace())


def theory_of(graphs: Sequence[Graph] | GraphStore) -> tuple[Theory, FieldTheory | None]:
    """For graphs that come with fields and with no theory. An equation's get no amplitudes."""
    from feyn2stoch.theory.actions import generic_action

    names = in_order_of_fields(name for g in map(graph_of, graphs) for name in g.field_names)
    if any(map(is_response, names)):
        fields = list(dict.fromkeys(map(moving_field, names)))
        names = (*fields, *(f"{mark}({field})" for mark in ("tilde", "strat") for field in fields))
    kinds, lines = set(), set()
    for graph in (in_fields_of(g, names) for g in map(graph_of, graphs) if g.field_names):
        kinds |= {kind for kind, _ in graph.kinds}
        lines |= {(a, b) for (_, a), (_, b) in graph.alike}
    theory = Theory(tuple(k for k, _ in content_of(kinds)), tuple(lines), names)
    if responses := frozenset(a for a, name in enumerate(names) if is_response(name)):
        return theory._replace(conjugates=tuple(range(len(names))), responses=responses), None
    action = generic_action(theory)
    return action.theory, action


def in_theory(sources: GraphStore, theory: Theory, legs: int | Sequence[str] | None) -> GraphStore:
    """Number the fields as the theory does. A graph that has none gets them in every way."""
    store, unfit = GraphStore(), 0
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
        unfit += len(store) == count
    if not store:
        raise InputError(
            "the theory's fields and vertices fit no given graph. Choose other --legs, "
            "or another graph."
        )
    if unfit:
        note(f"The theory's fields and vertices do not fit {unfit} of the given graphs.")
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
            if theory.responses and not theory.allows(graph):
                raise InputError(f"the tree edges of {quoted(write_edges(graph))} go in a circle.")
            return graph
        fields = " ".join(theory.names[field] for field in min(lines or kinds))
        why = f"{'an edge' if lines else 'a vertex'} with {fields}"
    raise InputError(f"the graph {quoted(write_edges(graph))} has {why}, and the theory has none.")
