"""Read the options into a job: a selection of diagrams, their rules, and the workers."""

from __future__ import annotations

from dataclasses import dataclass, replace

from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.choices import options
from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.generator.family import Filters
from feyn2stoch.diagrams.graphs.content import Content, order_of
from feyn2stoch.diagrams.graphs.theory import of_powers
from feyn2stoch.notation.graphs.reading import read_sources
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given, Option
from feyn2stoch.runtime.workers import Workers


@dataclass(frozen=True, kw_only=True)
class Job(Selection):
    rules: Rules
    workers: Workers


def select(
    given: Given,
    *,
    up_to: bool = False,
    valences: tuple[int, ...] = (),
    legs: int = 0,
    connected: bool = False,
) -> Job:
    """With `up_to` a bare order means all orders to it, and the default is 3.

    A model may suggest the `valences` and the `legs`, and ask for `connected` graphs.
    """
    if not valences or given.any_of(options.THEORY, options.CONTENT, options.GRAPH):
        valences = given[options.THEORY]
    if not legs or given.any_of(options.LEGS, options.GRAPH):
        legs = given[options.LEGS]
    orders = given[options.UP_TO_ORDER if up_to else options.ORDER]
    loops = given.get(options.UP_TO_LOOPS if up_to else options.LOOPS)
    if loops is not None and not given.any_of(options.ORDER, options.CONTENT, options.GRAPH):
        orders = _orders_with(loops, valences, legs)
    filters = Filters(
        connected=given[options.CONNECTED] or given[options.ONE_PI] or connected,
        one_pi=given[options.ONE_PI],
        no_self_loops=given[options.NO_SELF_LOOPS],
        no_tadpoles=given[options.NO_TADPOLES],
        loops=loops,
    ).with_conditions(given[options.FILTER])
    job = Job(
        of_powers(valences),
        legs,
        orders,
        filters,
        rules=_read_rules(valences, given),
        unlabeled_legs=given[options.UNLABELED_LEGS],
        genus=given.get(options.GENUS),
        shard=given[options.SHARD],
        workers=Workers(given[options.JOBS], given.get(options.SCHEDULER)),
        force=given[options.FORCE],
    )
    if options.CONTENT in given:
        named, content = given[options.CONTENT]
        job = _narrowed(job, given, "--content", [(content, legs)], named)
        job = replace(job, content=content)
    if options.GRAPH in given:
        sources = read_sources(given[options.GRAPH], given.get(options.GRAPH_FORMAT))
        named = tuple(sorted({len(kind) for content, _, _ in sources.kinds for kind, _ in content}))
        kinds = [(content, legs) for content, legs, _ in sources.kinds]
        job = _narrowed(job, given, "--graph", kinds, named)
        job = replace(job, given=sources, content=None)
        found = sorted({number for _, _, number in sources.kinds})
        if loops is not None and not any(number in loops for number in found):
            raise InputError(
                f"--graph does not fit --loops {given.as_written(options.LOOPS)}, since its number "
                f"of loops is {' or '.join(map(str, found))}. Drop --loops."
            )
    elif options.GRAPH_FORMAT in given:
        raise InputError("--graph-format names the notation of --graph. Give --graph too.")
    odd = [valence for valence in job.valences if valence % 2]
    if odd and options.COMPONENTS in given:
        raise InputError(f"--components needs even vertices, and phi{odd[0]} has no O(N) symmetry.")
    return job


def with_power_counting(job: Job, given: Given) -> Job:
    """For a listing, `--dim` says what diverges, and `--renormalize` subtracts it."""
    rules, dimension = job.rules, given.get(options.COUNTING_DIM)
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
            options.THEORY: all(kind in job.theory.kinds for kind, _ in content),
            options.ORDER: order_of(content) in job.orders,
            options.LEGS: legs == job.legs,
            options.CONTENT: job.content in (None, content),
        }
        for other in fits:
            if other in given and not fits[other]:
                raise InputError(
                    f"{flag} does not fit {other.flag} {given.as_written(other)}. It takes the "
                    "place of that option, so give one of the two."
                )
    orders = [order_of(content) for content, _ in kinds]
    theory = job.theory if options.THEORY in given else of_powers(valences)
    job = replace(job, theory=theory, rules=replace(job.rules, theory=theory))
    _, legs = kinds[0]
    return replace(job, legs=legs, orders=range(min(orders), max(orders) + 1))


def _orders_with(loops: range, valences: tuple[int, ...], legs: int) -> range:
    """Bound the order, from Σ (d − 2) = 2 loops + legs − 2 components."""
    if valences[0] == 2:
        raise InputError(
            "phi2 vertices add no loop, so --loops alone allows endless graphs. Add --order."
        )
    highest = max(0, 2 * loops[-1] + legs - 2) // (valences[0] - 2)
    limits.check_limit("the order that --loops asks for", highest, limits.ORDER)
    return range(highest + 1)


def _read_rules(valences: tuple[int, ...], given: Given) -> Rules:
    rules = Rules(
        of_powers(valences),
        space=given[options.SPACE],
        kernel=given[options.KERNEL],
        normalization=given[options.NORMALIZATION],
        components=given.get(options.COMPONENTS),
        unlabeled_legs=given[options.UNLABELED_LEGS],
    )
    if rules.kernel == "general" and rules.components is not None:
        raise InputError("--components needs local vertices. Drop --kernel general.")
    if rules.kernel == "general" and rules.space != "position":
        raise InputError("--kernel general is written with positions. Use --space position.")
    return rules
