"""Read the options into a job: a selection of diagrams, their rules, and the workers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.choices import options
from feyn2stoch.choices.selection import Selection
from feyn2stoch.choices.theories import Setting, fields_of_legs, in_theory, read_theory, theory_of
from feyn2stoch.diagrams.generator.family import Filters
from feyn2stoch.diagrams.graphs.content import Content, Kind, order_of, shape_of
from feyn2stoch.diagrams.graphs.theory import Theory, of_powers
from feyn2stoch.notation.graphs.reading import read_sources
from feyn2stoch.notation.graphs.store import graph_of
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, NeedsAnAction
from feyn2stoch.runtime.memory import remembered
from feyn2stoch.runtime.notes import note, notes_so_far
from feyn2stoch.runtime.options import Given, Option
from feyn2stoch.runtime.workers import Workers

if TYPE_CHECKING:
    from sympy import Expr

    from feyn2stoch.theory.field_theory import FieldTheory
    from feyn2stoch.theory.shapes import Shapes


class Observable(NamedTuple):
    """It takes the place of the legs. `terms` has the coefficient of each product of fields.

    One with derivatives has the coefficient 1 there, and its own in `shapes`. The `formula` is the
    whole of it, as a simulation measures it.
    """

    text: str
    terms: Mapping[Kind, Any]
    shapes: Mapping[Kind, Shapes] | None = None
    formula: Expr | None = None
    has_a_series: bool = True


@dataclass(frozen=True, kw_only=True)
class Job(Selection):
    rules: Rules
    workers: Workers
    observable: Observable | None = field(default=None, compare=False)

    def as_typed(self) -> Job:
        """With the theory in the form that the user gave. It serves to describe the job."""
        if self.rules.action is None or (typed := self.rules.action.typed) is None:
            return self
        rules = replace(self.rules, theory=typed.theory, action=typed)
        return replace(self, theory=typed.theory, rules=rules)


class Demands(NamedTuple):
    """What a series asks beyond the options. Its `valences` and `legs` hold if none are given.

    The theory is read in a `setting`, and `initial` has the values of its fields at a
    start. An observable's legs are `joined`. The `force` of a response acts on the last leg. A
    `local` model has no space.
    """

    valences: tuple[int, ...] = ()
    legs: int = 0
    connected: bool = False
    setting: Setting = Setting()
    initial: Mapping[str, object] | None = None
    joined: bool = False
    force: bool = False
    local: bool = False


def select(given: Given, *, up_to: bool = False, demands: Demands | None = None) -> Job:
    """With `up_to` a bare order means all orders to it, and the default is 3."""
    asked = demands or Demands()
    legs = given[options.LEGS]
    if asked.legs and not given.any_of(options.LEGS, options.GRAPH):
        legs = asked.legs
    count = legs if isinstance(legs, int) else len(legs)
    loops = given.get(options.UP_TO_LOOPS if up_to else options.LOOPS)
    degree = None if loops is None else min(2 * loops[-1] + max(count, 2), limits.VALENCE)
    orders = given[options.UP_TO_ORDER if up_to else options.ORDER]
    setting = asked.setting._replace(order=orders[-1])
    read = partial(read_theory, given, degree, setting, as_action=asked.initial is not None)
    varying = setting, degree, given.as_written(options.SET)
    theory, action = remembered(("theory", repr(varying)), read)
    if asked.valences and not given.any_of(
        options.THEORY, options.ACTION, options.EQUATION, options.CONTENT, options.GRAPH
    ):
        theory = of_powers(asked.valences)
    if action and asked.local:
        if action.shapes:
            note("At a point derivatives vanish, and some vertices with them. Try --model lattice.")
        elif action.has_typed_derivatives:
            note("At a point the derivatives in space vanish. To keep them, add --model lattice.")
        action = remembered(("at a point", action), action.at_a_point)
    if action and asked.initial is not None and action.about is None and action.path is None:
        from feyn2stoch.notation.typed import read_initial_values

        action = action.starting_at(read_initial_values(asked.initial, action))
        if typed := action.typed:
            typed = typed.starting_at(read_initial_values(asked.initial, typed))
            action = replace(action, typed=typed)
    theory = action.theory if action else theory
    in_loops = action is not None and bool(action.about or action.why_no_series)
    is_bounded = theory.responses or given.any_of(options.ORDER, options.CONTENT, options.GRAPH)
    if loops is not None and not is_bounded:
        orders = _orders_with(loops, theory.valences, count)
    connected = given[options.CONNECTED] or given[options.ONE_PI] or asked.connected
    if loops is not None and theory.names and (in_loops or not action) and not asked.joined:
        connected = True
    if action is not None and action.why_no_series:
        loops, orders = None, range(1)
    filters = Filters(
        connected=connected,
        one_pi=given[options.ONE_PI],
        no_self_loops=given[options.NO_SELF_LOOPS],
        no_tadpoles=given[options.NO_TADPOLES],
        loops=loops,
    ).with_conditions(given[options.FILTER])
    if filters.look_at_fermions and not theory.fermions:
        if filters.has("notfloop"):
            raise InputError("notfloop asks for a fermion loop, and this theory has no fermions.")
        note("floop drops nothing, since this theory has no fermions.")
    fields = fields_of_legs(legs, theory, pairs=options.LEGS not in given)
    if asked.force and theory.responses and isinstance(legs, int):
        fields = (0,) * legs  # the force acts on the field itself
    for leg in theory.internal.intersection(fields):
        raise InputError(f"the model marks {theory.names[leg]} as internal. Choose other --legs.")
    if theory.responses:
        _check_equation(given, fields, theory, is_a_series=demands is not None)
    if asked.force and fields and (options.LEGS in given or theory.responses):
        fields = (*fields[:-1], theory.partner(fields[-1]))
    job = Job(
        theory,
        count,
        orders,
        filters,
        rules=_read_rules(theory, action, given),
        unlabeled_legs=given[options.UNLABELED_LEGS],
        genus=given.get(options.GENUS),
        shard=given[options.SHARD],
        workers=Workers(given[options.JOBS], given.get(options.SCHEDULER)),
        force=given[options.FORCE],
        named_legs=fields,
    )
    if options.CONTENT in given:
        named, content = given[options.CONTENT]
        job = replace(
            _narrowed(job, given, "--content", [(content, count)], named), content=content
        )
    if options.GRAPH in given:
        job = _with_given_graphs(job, given, legs if options.LEGS in given else None)
    elif options.GRAPH_FORMAT in given:
        raise InputError("--graph-format names the notation of --graph. Give --graph too.")
    if options.COMPONENTS in given:
        _check_components(job.theory)
    has_loops = in_loops and bool(theory.responses) and options.ORDER not in given
    return _in_an_expansion(job, given, asked) if demands or has_loops else job


def _check_equation(
    given: Given, legs: tuple[int, ...], theory: Theory, *, is_a_series: bool
) -> None:
    if all(field in theory.responses for field in legs):
        raise NeedsAnAction("the diagrams of an equation grow from its fields. Give it --legs.")
    if is_a_series and not theory.responses.isdisjoint(legs):
        raise InputError("a series has fields on its legs. For a force, use --response.")
    if options.COMPONENTS in given:
        raise NeedsAnAction(
            "--components needs an action, to say how the components meet at a vertex. Give each "
            "component an equation."
        )
    if options.GENUS in given:
        raise NeedsAnAction("the diagrams of an equation have no cyclic orders. Drop --genus.")


def _check_components(theory: Theory) -> None:
    if len(theory.names) > 1:
        raise InputError(
            "--components makes one real field a vector, and this theory has the fields "
            f"{', '.join(theory.names)}. Write each component as a field."
        )
    if odd := [valence for valence in theory.valences if valence % 2]:
        raise InputError(f"--components needs even vertices, and phi{odd[0]} has no O(N) symmetry.")


def _with_given_graphs(job: Job, given: Given, legs: int | list[str] | None) -> Job:
    sources = read_sources(given[options.GRAPH], given.get(options.GRAPH_FORMAT))
    if sources.has_fields and not job.theory.names:
        if options.THEORY in given:
            raise InputError(
                "--graph has fields, and --theory has none. Use --action, or drop --theory."
            )
        theory, action = theory_of(sources)
        job = replace(job, theory=theory, rules=replace(job.rules, theory=theory, action=action))
    if job.theory.names:
        sources = in_theory(sources, job.theory, legs)
    named = tuple(sorted({len(kind) for content, _, _ in sources.kinds for kind, _ in content}))
    job = _narrowed(job, given, "--graph", [(c, legs) for c, legs, _ in sources.kinds], named)
    found, loops = sorted({number for _, _, number in sources.kinds}), job.filters.loops
    if loops is not None and not any(number in loops for number in found):
        raise InputError(
            f"--graph does not fit --loops {given.as_written(options.LOOPS)}, since its number "
            f"of loops is {' or '.join(map(str, found))}. Drop --loops."
        )
    fields = graph_of(next(iter(sources))).leg_fields
    if isinstance(legs, list) and job.theory.names and fields != job.leg_fields:
        raise InputError("--graph has other fields on its legs than --legs has. Drop --legs.")
    return replace(job, given=sources, content=None, named_legs=fields)


def _in_an_expansion(job: Job, given: Given, demands: Demands) -> Job:
    """The orders of an action's series count its couplings or its loops, and not its vertices."""
    if (action := job.rules.action) is None and not job.theory.names:
        return job
    is_typed = given.any_of(options.ACTION, options.EQUATION, options.THEORY)
    if action is None or not (is_typed or demands.initial is not None):
        raise InputError(
            "values need an action, and these fields come without one. Use --action or --equation."
        )
    from feyn2stoch.choices.expansion import Expansion

    expansion = remembered(("expansion", action), partial(Expansion, action, demands.joined))
    if expansion.by_loops:
        if options.ORDER in given:
            raise InputError(
                "a theory is expanded in its couplings or in loops. Drop --order or --loops."
            )
        assert job.filters.loops is not None
        return replace(
            job,
            orders=job.filters.loops,
            filters=replace(job.filters, loops=None),
            expansion=expansion,
        )
    if job.given is not None or job.content is not None:
        spans = [expansion.orders(content, job.legs) for content in job.contents()] or [range(1)]
        job = replace(job, orders=range(min(s.start for s in spans), max(s.stop for s in spans)))
    return replace(job, expansion=expansion)


def with_power_counting(job: Job, given: Given) -> Job:
    """For a listing, `--dim` says what diverges, and `--renormalize` subtracts it."""
    rules, dimension = job.rules, given.get(options.COUNTING_DIM)
    is_plain = not (job.theory.responses or (rules.action and not rules.action.is_plain))
    if not is_plain and (dimension is not None or given[options.RENORMALIZE]):
        raise InputError(
            "--dim and --renormalize count powers for an action whose only derivatives are "
            "gradients in its free part."
        )
    if not given[options.RENORMALIZE]:
        return replace(job, rules=replace(rules, dimension=dimension))
    if dimension is None:
        raise InputError("--renormalize needs to know what diverges. Add --dim, such as --dim 3.")
    if rules.kernel == "general":
        raise InputError("--renormalize needs local vertices. Drop --kernel general.")
    if rules.space == "modes":
        raise InputError("a subtraction changes the modes. Use --space position or momentum.")
    return replace(job, rules=rules.renormalized_in(dimension))


def _narrowed(
    job: Job,
    given: Given,
    flag: str,
    kinds: list[tuple[Content, int]],
    valences: tuple[int, ...],
) -> Job:
    """Let an option take the place of theory, order and legs, unless those contradict it."""
    for content, legs in kinds:
        fits: dict[Option[object], bool] = {
            options.THEORY: all(len(kind) in job.valences for kind, _ in content),
            options.ORDER: order_of(content) in job.orders,
            options.LEGS: legs == job.legs,
            options.CONTENT: job.content in (None, shape_of(content)),
        }
        for other in fits:
            if other in given and not fits[other]:
                raise InputError(
                    f"{flag} does not fit {other.flag} {given.as_written(other)}. It takes the "
                    "place of that option, so give one of the two."
                )
    orders = [order_of(content) for content, _ in kinds]
    theory = job.theory if options.THEORY in given or job.theory.names else of_powers(valences)
    job = replace(job, theory=theory, rules=replace(job.rules, theory=theory))
    _, legs = kinds[0]
    return replace(job, legs=legs, orders=range(min(orders), max(orders) + 1))


def _orders_with(loops: range, valences: tuple[int, ...], legs: int) -> range:
    """Bound the order, from Σ (d − 2) = 2 loops + legs − 2 components."""
    if (lowest := min(valences, default=3)) <= 2:
        raise InputError(
            f"phi{lowest} vertices add no loop, so --loops alone allows endless graphs. "
            "Add --order."
        )
    highest = max(0, 2 * loops[-1] + legs - 2) // (lowest - 2)
    limits.check_limit("the order that --loops asks for", highest, limits.ORDER)
    return range(highest + 1)


def _components(given: Given, action: FieldTheory | None) -> int | Fraction | str | None:
    """A symbol for their number is the action's own, so --set gives both their value."""
    count = given.get(options.COMPONENTS)
    for symbol, value in action.values.items() if action else ():
        if symbol.name == count:
            return options.COMPONENTS.read(value, f"{count} in --set, the number of components,")
    return count


def _read_rules(theory: Theory, action: FieldTheory | None, given: Given) -> Rules:
    has_momenta = action is not None and bool(action.shapes) and options.SPACE not in given
    rules = Rules(
        theory,
        action=action,
        space="momentum" if has_momenta else given[options.SPACE],
        kernel=given[options.KERNEL],
        normalization=given[options.NORMALIZATION],
        components=_components(given, action),
        notes=notes_so_far(),
        unlabeled_legs=given[options.UNLABELED_LEGS],
    )
    if rules.kernel == "general" and theory.names:
        raise InputError("a theory with named fields has local vertices. Drop --kernel general.")
    if rules.kernel == "general" and rules.components is not None:
        raise InputError("--components needs local vertices. Drop --kernel general.")
    if rules.kernel == "general" and rules.space != "position":
        raise InputError("--kernel general is written with positions. Use --space position.")
    if rules.space in ("modes", "parametric") and theory.responses:
        raise InputError("an equation has the --space position, momentum or frequency.")
    needs_momenta = action and (
        action.shapes or (rules.space == "parametric" and not action.is_plain)
    )
    if needs_momenta and rules.space not in ("momentum", "frequency"):
        raise InputError("these derivatives are written with momenta. Use --space momentum.")
    return rules
