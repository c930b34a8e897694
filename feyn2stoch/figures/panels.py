"""The pictures of one item of a result, with the signs and numbers that stand between them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.subtraction import written_forests
from feyn2stoch.diagrams.graphs.divergences import WrittenTerm, is_subtracted_away, written_graphs
from feyn2stoch.diagrams.graphs.theory import of_powers
from feyn2stoch.figures import Style
from feyn2stoch.figures.drawing import Drawing, Ink, Text
from feyn2stoch.figures.fields import legend
from feyn2stoch.figures.graphs import Canvas, shaded
from feyn2stoch.figures.trees import mated_drawing, tree_drawing
from feyn2stoch.listings.decomposition import Decomposition, StochasticDiagram, forest_of, split_of
from feyn2stoch.listings.diagram import Diagram, rules_of
from feyn2stoch.listings.items import Item
from feyn2stoch.listings.trees import TreeTerm, noise_leaves, theory_of_tree
from feyn2stoch.notation.graphs.names import NamedGraph
from feyn2stoch.notation.typesetting import latex_fraction, latex_symbol, math_label

USUAL_STYLE = Style()


@dataclass(frozen=True)
class Cell:
    """`role` is `diagram` for the graph, or `forest`, `counterterm`, `step`, `tree` or `legend`."""

    drawing: Drawing
    role: str
    prefix: Text | None = None
    caption: Text | None = None
    new_row: bool = False
    suffix: Text | None = None


@dataclass(frozen=True)
class Panel:
    """An `equation` has rows of its own.

    Other panels fill a grid, with a heading for each `order`.
    """

    cells: tuple[Cell, ...]
    equation: bool = False
    order: int | None = None


def legend_of(inks: set[Ink]) -> Panel:
    return Panel((Cell(legend(inks), "legend"),), equation=True)


def panel_of(item: Item, style: Style = USUAL_STYLE) -> Panel:
    if isinstance(item, Decomposition):
        return _equation(item, style._replace(names_below=True))
    if isinstance(item, TreeTerm):
        return Panel((_tree_cell(item, style.labels or "legs"),), order=item.order)
    if isinstance(item, NamedGraph):
        drawing = Canvas(item.graph, None, style, Rules(of_powers(())), marked=False).plain()
        return Panel((Cell(drawing, "diagram", caption=Text(item.name)),))
    rules = rules_of(item)
    style = style._replace(names_below=rules.renormalize)
    canvas = Canvas(item.graph, item.map, style, rules, marked=bool(rules.theory.responses))
    drawing = shaded(canvas.with_picked_tree(), item.divergences)
    cell = Cell(drawing, "diagram", _times(item.multiplicity, "", always=item.map is None))
    if item.map is not None:
        cell = replace(cell, caption=Text(f"genus {item.map.genus}"))
    if not (rules.renormalize and item.divergences):
        return Panel((cell,), order=item.graph.order)
    if _vanishes(item):
        return Panel((replace(cell, suffix=Text("→ 0", r"\to 0")),), order=item.graph.order)
    cells = [cell, *_counterterms(item, style, item.multiplicity)]
    return Panel(tuple(cells), equation=True, order=item.graph.order)


def _vanishes(diagram: Diagram) -> bool:
    rules = rules_of(diagram)
    return rules.renormalize and is_subtracted_away(diagram.graph, rules.dimension or Fraction(0))


def _counterterms(diagram: Diagram, style: Style, weight: Fraction | int) -> Iterator[Cell]:
    """In each, the subtracted subgraphs hang on one vertex, where no momentum enters them."""
    rules = rules_of(diagram)
    terms = written_graphs(
        diagram.graph, rules.dimension or Fraction(0), critical=rules.is_critical
    )
    style = style._replace(half_edges=False)
    for term in islice(terms, 1, None):
        drawing = Canvas(term.graph, None, style, _as_it_is(diagram), marked=False).plain()
        yield _counterterm_cell(drawing, term, weight)


def _forest_counterterms(diagram: Diagram, part: StochasticDiagram, style: Style) -> Iterator[Cell]:
    rules, forest = rules_of(diagram), forest_of(part)
    terms = written_forests(forest, rules.dimension or Fraction(0), critical=rules.is_critical)
    for term in islice(terms, 1, None):
        canvas = Canvas(term.graph, None, style, _as_it_is(diagram), marked=True)
        yield _counterterm_cell(
            canvas.with_forest(Forest(term.graph, forest.hooks)), term, part.count
        )


def _counterterm_cell(drawing: Drawing, term: WrittenTerm, weight: Fraction | int) -> Cell:
    """A subgraph whose slope is meant is shaded, and stays where it is."""
    caption = Text("slope") if term.slopes else None
    prefix = _times(weight, "+" if term.sign > 0 else "−")
    return Cell(shaded(drawing, term.chosen), "counterterm", prefix, caption)


def _as_it_is(diagram: Diagram) -> Rules:
    return replace(rules_of(diagram), renormalize=False)


def _times(number: Fraction | int, sign: str, *, always: bool = False) -> Text | None:
    latex = sign.replace("−", "-")
    if number == 1 and not always:
        return Text(sign, latex) if sign else None
    gap = r"\;" if sign else ""
    return Text(f"{sign} {number} ×".strip(), rf"{latex}{gap}{latex_fraction(number)}\,\times")


def _equation(decomposition: Decomposition, style: Style) -> Panel:
    diagram, split = decomposition.diagram, split_of(decomposition)
    if style.labels in (None, "legs") and (split.ordered or split.steps):
        style = style._replace(labels="vertices")
    canvas = first = Canvas(diagram.graph, diagram.map, style, rules_of(diagram), marked=True)
    if style.half_edges:  # only the map itself stands beside σ and α
        style = style._replace(half_edges=False)
        canvas = Canvas(diagram.graph, diagram.map, style, rules_of(diagram), marked=True)
    subtracts = rules_of(diagram).renormalize and not _vanishes(diagram)
    multiplicity = Text(f"multiplicity {diagram.multiplicity}") if diagram.map is None else None
    whole = shaded(first.plain(), diagram.divergences)
    cells = [Cell(whole, "diagram", caption=multiplicity if split.mated else None)]
    cells += _counterterms(diagram, style, 1) if subtracts else ()
    for i, term in enumerate(decomposition.forests):
        if split.mated:
            drawing = mated_drawing(
                forest_of(term), diagram.map, style.labels or "legs", rules_of(diagram).theory
            )
        else:
            drawing = shaded(canvas.with_forest(forest_of(term)), term.divergences)
        caption = _time_order(term.time_order) if term.time_order else None
        cells.append(Cell(drawing, "forest", _times(term.count, "+" if i else "="), caption))
        cells += _forest_counterterms(diagram, term, style) if subtracts else ()
    if _vanishes(diagram):
        cells[-1] = replace(cells[-1], suffix=Text("→ 0", r"\to 0"))
    steps = []
    for step in decomposition.steps:
        caption = Text(f"step {'.'.join(map(str, step.label))}" if step.label else "start")
        prefix = _times(step.count, "") if step.label else None
        steps.append(Cell(canvas.at_step(step), "step", prefix, caption, len(step.label) == 1))
    if steps:
        cells[0] = Cell(cells[0].drawing, "diagram", new_row=True)
    return Panel((*steps, *cells), equation=True, order=diagram.graph.order)


def _time_order(names: tuple[str, ...]) -> Text:
    math = ">".join(map(latex_symbol, names)) if all(map(math_label, names)) else None
    return Text(" > ".join(names), math)


def _tree_cell(term: TreeTerm, labels: str) -> Cell:
    names = ["x", *(f"z{v + 1}" for v in range(term.order) if labels != "legs")]
    if term.kind in ("recursive", "interpolation"):
        names = ["r" if term.kind == "recursive" else "F", *map(str, range(1, term.order + 1))]
    elif term.kind in ("rooted", "plane"):
        names = ["r"]
    theory, names = theory_of_tree(term), names if labels != "none" else []
    lines = [list(map(theory.names.index, line)) for line in term.fields or ()] if theory else []
    drawing = tree_drawing(term.parents, noise_leaves(term), names, lines, theory)
    caption = Text(f"α = {term.alpha}", rf"\alpha={term.alpha}") if term.kind == "rooted" else None
    return Cell(drawing, "tree", _times(term.count, ""), caption)
