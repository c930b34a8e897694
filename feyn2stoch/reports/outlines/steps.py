"""The Taylor interpolation, told step by step."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from feyn2stoch.amplitudes.interpolation import Step, step_time
from feyn2stoch.diagrams.forests.forest import class_of
from feyn2stoch.listings.decomposition import Decomposition, forest_of, split_of
from feyn2stoch.notation.typesetting import latex_symbol
from feyn2stoch.reports.elements import (
    Element,
    Fields,
    Heading,
    Math,
    Paragraph,
    Phrase,
    Phrases,
    Table,
    joined,
)
from feyn2stoch.reports.outlines import phrases
from feyn2stoch.reports.outlines.phrases import number, operator, times

_METHOD: Phrases = [
    "Taylor interpolation. The legs stand at time t, and each step places one more vertex, at an "
    "earlier time. The candidates are the edges from placed vertices to the rest. Let the rest "
    "recede to a time s: the product of the candidates then dies away, so it is the integral of "
    "its derivative by s. The derivative turns one candidate from ",
    Math("K", "e^{-uA}/A"),
    " into the tree edge ",
    Math("H = AK", "e^{-uA}"),
    ", which places its far end at s. The other edges between placed vertices are then noise "
    "edges.",
]
_StepFields = list[tuple[Phrase, Phrases]]


def steps_outline(decomposition: Decomposition) -> Iterator[Element]:
    """The picture of a step has the step's own index."""
    if not (steps := decomposition.steps):
        return
    yield Paragraph(_METHOD, inset=True)
    for i, step in enumerate(steps):
        rows = _outcome(step)
        if step.candidates:
            rows += _derivative(step, step.choices(merge_parallel=not split_of(decomposition).each))
        else:
            rows += _ending(step)
        yield _heading(step)
        yield Fields(rows, i)
    yield from _summed(decomposition)


def _label(step: Step) -> str:
    return ".".join(map(str, step.label)) or "start"


def _heading(step: Step) -> Heading:
    if not step.placed:
        return Heading("part", "Start", ["the legs are placed at time t"])
    placed = phrases.vertices(step.graph, step.placed[-1:])
    details = [*placed, " is placed at time ", phrases.symbol(step_time(len(step.placed)))]
    if step.count > 1:
        details.append(f", in {step.count} ways that differ by parallel edges")
    return Heading("part", f"Step {_label(step)}", details)


def _outcome(step: Step) -> _StepFields:
    """What the last derivative made of the edges at the vertex that it placed."""
    rows: _StepFields = []
    if step.placed:
        rows.append(
            (
                "tree edge",
                phrases.edges(step.graph, step.tree[-1:], dict(zip(step.tree, step.placed))),
            )
        )
    if step.placed or step.new_noise:
        rows.append(("new noise", phrases.edges(step.graph, step.new_noise)))
    return rows


def _derivative(step: Step, choices: list[Step]) -> _StepFields:
    now, later = len(step.placed), len(step.placed) + 1
    time, upper = step_time(later), step_time(now)
    integral = Math(
        f" = ∫[−∞,{upper}]d{time} ∂/∂{time} [",
        rf"\displaystyle{{}}=\int_{{-\infty}}^{{{latex_symbol(upper)}}}\!d{latex_symbol(time)}\,"
        rf"\partial_{{{latex_symbol(time)}}}\Big[",
    )
    product: Phrases = [
        step.product(step.candidates, now),
        integral,
        step.product(step.candidates, later),
    ]
    rows: _StepFields = [
        ("candidates", phrases.edges(step.graph, step.candidates)),
        ("product", [*product, Math("]", r"\Big]")]),
    ]
    for i, choice in enumerate(choices):
        term = choice.product(step.candidates, later, choice.count // step.count)
        sign = [Math("+ ", "+")] if i else []
        rows.append(("" if i else "derivative", [*sign, term, f" → step\u00a0{_label(choice)}"]))
    return rows


def _ending(step: Step) -> _StepFields:
    last = len(step.placed)
    order = joined((phrases.symbol(step_time(p)) for p in range(last + 1)), operator(">"))
    return [
        ("term", [step.product(step.tree + step.noise, last, step.count)]),
        ("times", order),
        ("share", [*times(step.count), number(step.share)]),
    ]


def _summed(decomposition: Decomposition) -> Iterator[Element]:
    """Gather the time-ordered terms into the forests that are listed below them."""
    split, graph = split_of(decomposition), decomposition.diagram.graph
    numbers = {forest_of(term): i for i, term in enumerate(decomposition.forests, 1)}
    reached: dict[int, list[Step]] = defaultdict(list)
    for step in decomposition.steps:
        if (forest := step.ending(ordered=split.ordered)) is not None:
            reached[numbers[forest if split.each else class_of(forest)[0]]].append(step)
    rows: list[Phrases] = []
    for i, ends in sorted(reached.items()):
        total = sum((step.count * step.share for step in ends), Fraction(0))
        for step in ends:
            order = [phrases.vertex(graph.names[v]) for v in step.placed]
            latest_first = Math(
                " > ".join(v.text for v in order), ">".join(v.latex for v in order) or "{}"
            )
            summed: Phrases = (
                [phrases.symbol(f"F{i}"), number(total)] if step is ends[-1] else ["", ""]
            )
            rows.append(
                [_label(step), latest_first, number(step.count), number(step.share), *summed]
            )
    yield Paragraph(
        ["The time orders of one forest join up to its whole time integral."], inset=True
    )
    yield Table(
        ["step", "latest first", "count", "share", "forest", "all its shares"], rows, "llrrlr"
    )
