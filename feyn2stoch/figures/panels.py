"""The pictures of one item of a result, with the signs and numbers that stand between them."""

from dataclasses import dataclass
from fractions import Fraction

from feyn2stoch.figures.drawing import Drawing, Text
from feyn2stoch.figures.graphs import Canvas
from feyn2stoch.figures.trees import mated_drawing, tree_drawing
from feyn2stoch.listings.decomposition import Decomposition, forest_of, split_of
from feyn2stoch.listings.diagram import Diagram
from feyn2stoch.listings.trees import TreeTerm, noise_leaves
from feyn2stoch.notation.graphs.names import NamedGraph
from feyn2stoch.notation.typesetting import latex_fraction, latex_symbol, math_label

Item = NamedGraph | Diagram | Decomposition | TreeTerm


@dataclass(frozen=True)
class Cell:
    """`role` is `diagram` for the graph itself, and else `forest`, `step` or `tree`."""

    drawing: Drawing
    role: str
    prefix: Text | None = None
    caption: Text | None = None
    new_row: bool = False


@dataclass(frozen=True)
class Panel:
    """An `equation` has rows of its own. Other panels fill the rows of a sheet."""

    cells: tuple[Cell, ...]
    equation: bool = False


def panel_of(item: Item, labels: str = "legs") -> Panel:
    if isinstance(item, Decomposition):
        return _equation(item, labels)
    if isinstance(item, TreeTerm):
        return Panel((_tree_cell(item, labels),))
    if isinstance(item, NamedGraph):
        drawing = Canvas(item.graph, None, labels, numbered=False).plain()
        return Panel((Cell(drawing, "diagram", caption=Text(item.name)),))
    canvas = Canvas(item.graph, item.map, labels, numbered=True)
    if item.map is None:
        return Panel((Cell(canvas.plain(), "diagram", _times(item.multiplicity, "", always=True)),))
    prefix, caption = _times(item.multiplicity, ""), Text(f"genus {item.map.genus}")
    return Panel((Cell(canvas.with_picked_tree(), "diagram", prefix, caption),))


def _times(number: Fraction | int, sign: str, *, always: bool = False) -> Text | None:
    if number == 1 and not always:
        return Text(sign, sign) if sign else None
    gap = r"\;" if sign else ""
    return Text(f"{sign} {number} ×".strip(), rf"{sign}{gap}{latex_fraction(number)}\,\times")


def _equation(decomposition: Decomposition, labels: str) -> Panel:
    diagram, split = decomposition.diagram, split_of(decomposition)
    if labels == "legs" and (split.ordered or split.steps):
        labels = "vertices"
    canvas = Canvas(diagram.graph, diagram.map, labels, numbered=False)
    multiplicity = Text(f"multiplicity {diagram.multiplicity}") if diagram.map is None else None
    cells = [Cell(canvas.plain(), "diagram", caption=multiplicity if split.mated else None)]
    for i, term in enumerate(decomposition.forests):
        forest = forest_of(term)
        drawing = (
            mated_drawing(forest, diagram.map, labels)
            if split.mated
            else canvas.with_forest(forest)
        )
        caption = _time_order(term.time_order) if term.time_order else None
        cells.append(Cell(drawing, "forest", _times(term.count, "+" if i else "="), caption))
    steps = []
    for step in decomposition.steps:
        caption = Text(f"step {'.'.join(map(str, step.label))}" if step.label else "start")
        prefix = _times(step.count, "") if step.label else None
        steps.append(Cell(canvas.at_step(step), "step", prefix, caption, len(step.label) == 1))
    if steps:
        cells[0] = Cell(cells[0].drawing, "diagram", new_row=True)
    return Panel((*steps, *cells), equation=True)


def _time_order(names: tuple[str, ...]) -> Text:
    math = ">".join(map(latex_symbol, names)) if all(map(math_label, names)) else None
    return Text(" > ".join(names), math)


def _tree_cell(term: TreeTerm, labels: str) -> Cell:
    names = ["x", *(f"z{v + 1}" for v in range(term.order) if labels != "legs")]
    if term.kind in ("recursive", "interpolation"):
        names = ["r" if term.kind == "recursive" else "F", *map(str, range(1, term.order + 1))]
    elif term.kind in ("rooted", "plane"):
        names = ["r"]
    drawing = tree_drawing(term.parents, noise_leaves(term), names if labels != "none" else [])
    caption = Text(f"α = {term.alpha}", rf"\alpha={term.alpha}") if term.kind == "rooted" else None
    return Cell(drawing, "tree", _times(term.count, ""), caption)
