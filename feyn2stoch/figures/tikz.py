"""Plain TikZ with computed coordinates, which pdflatex compiles with no library."""

import re
from collections.abc import Iterable, Iterator

from feyn2stoch.figures.curves import is_line, locate
from feyn2stoch.figures.drawing import DOT_RADII, MARK_PENS, MARKS, PENS, Drawing, Pen, Stroke, Text
from feyn2stoch.figures.panels import Cell, Panel
from feyn2stoch.notation.typesetting import latex_text

_WIDEST, _TALLEST = 30.0, 16.0  # centimetres; \fitdiagram shrinks what is still too wide
_CAPTION_ROOM = 0.35
_FIT = (  # tikz loads graphicx, which has \resizebox
    r"\providecommand{\fitdiagram}[1]{\leavevmode{\setbox0=\hbox{#1}%"
    "\n"
    r"  \ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\box0}\else\box0\fi}}%"
)


def _number(x: float) -> str:
    return f"{round(x, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


def _point(z: complex) -> str:
    return f"({_number(z.real)},{_number(z.imag)})"


def _pen(pen: Pen) -> str:
    solid = f"{pen.colour}, line width={pen.width}pt"
    return f"{solid}, dashed" if pen.dashed else solid


def styles() -> str:
    """Define each named style, unless the document has defined it before."""
    found = {f"{name}/.style": _pen(pen) for name, pen in PENS.items()}
    for name, radius in DOT_RADII.items():
        ink = "draw, fill=white, line width=0.6pt" if name == "leg" else "fill"
        found[f"{name}/.style"] = (
            f"circle, {ink}, inner sep=0, minimum size={_number(20 * radius)}mm"
        )
    found["diagram label/.style"] = r"inner sep=0, font=\footnotesize"
    for name, paths in MARKS.items():
        pen = MARK_PENS[name]
        command = rf"\draw[solid, {_pen(pen)}]" if pen.width else r"\fill"
        outline = " ".join(" -- ".join(_point(complex(z)) for z in path) for path in paths)
        found[f"pics/edge {name}/.style"] = f"code={{{command} {outline};}}"
    found["mark at/.style"] = "pos=#1, sloped, allow upside down"
    lines = ["% To change a style, \\tikzset it in your preamble."]
    for key, value in found.items():
        defined = f"/tikz/{key.removesuffix('/.style')}/.@cmd"
        lines.append(rf"\pgfkeysifdefined{{{defined}}}{{}}{{\tikzset{{{key}={{{value}}}}}}}%")
    return "\n".join([*lines, _FIT]) + "\n"


def latex_of(text: Text) -> str:
    return f"${text.math}$" if text.math else latex_text(text.plain)


def picture(drawing: Drawing, caption: Text | None = None) -> str:
    """One `tikzpicture` that sits on the axis of a formula, shrunk if it is too large."""
    names = [dot.name for dot in drawing.dots]
    if not all(re.fullmatch("[A-Za-z][A-Za-z0-9]*", name) for name in names) or len(
        set(names)
    ) < len(names):
        names = [f"v{i}" for i in range(len(names))]
    width = max(drawing.size.real, caption.size.real if caption else 0)
    scale = min(1, _WIDEST / width, _TALLEST / drawing.size.imag)
    unit = 1.0 if max(width, drawing.size.imag) < 300 else scale  # TeX has no length above 5 m
    options = f"baseline={_number(scale * drawing.axis - 0.09)}cm"
    if unit < 1:
        options += f", x={unit:.4f}cm, y={unit:.4f}cm"
    if scale < unit:
        options += f", scale={scale:.3f}, transform shape"
    lines = [rf"\begin{{tikzpicture}}[{options}]"]
    low, high = drawing.box
    corner = low - _CAPTION_ROOM * 1j if caption else low
    lines.append(rf"  \useasboundingbox {_point(corner)} rectangle {_point(high)};")
    lines += [
        rf"  \coordinate ({name}) at {_point(dot.at)};" for name, dot in zip(names, drawing.dots)
    ]
    lines += [f"  {_draw(stroke, names)}" for stroke in drawing.strokes]
    for style in DOT_RADII:
        if chosen := [name for name, dot in zip(names, drawing.dots) if dot.style == style]:
            lines.append(rf"  \path {' '.join(f'({name}) node[{style}] {{}}' for name in chosen)};")
    labels = [(label.at, label.text) for label in drawing.labels]
    labels += [(complex((low + high).real / 2, low.imag - 0.2), caption)] if caption else []
    lines += [
        rf"  \node[diagram label] at {_point(at)} {{{latex_of(text)}}};" for at, text in labels
    ]
    return "\n".join([*lines, r"\end{tikzpicture}"])


def _draw(stroke: Stroke, names: list[str]) -> str:
    curve, ends, at = stroke.curve, stroke.ends, stroke.mark_at
    if stroke.backward:
        curve, ends, at = curve[::-1], ends[::-1], 1 - at
    marked, place = locate(curve, at)
    mark = PENS[stroke.style].mark
    path = [f"({names[ends[0]]})"]
    for piece, i in enumerate(range(0, len(curve) - 1, 3)):
        path.append(
            "--"
            if is_line(curve)
            else f".. controls {_point(curve[i + 1])} and {_point(curve[i + 2])} .."
        )
        if mark and piece == marked:
            path.append(f"pic[mark at={_number(place)}] {{edge {mark}}}")
        path.append(_point(curve[i + 3]) if i + 4 < len(curve) else f"({names[ends[1]]})")
    return rf"\draw[{stroke.style}] {' '.join(path)};"


def fitted(content: str) -> str:
    """One box, shrunk if it is wider than the line."""
    return f"\\fitdiagram{{{content}}}"


def term(cell: Cell) -> str:
    """A picture with its sign and number, which no line break parts."""
    prefix = f"${{}}{cell.prefix.math}{{}}$%\n" if cell.prefix else "%\n"
    return fitted(prefix + picture(cell.drawing, cell.caption))


def row(cells: Iterable[Cell], *, equation: bool) -> str:
    """Pictures as the words of a paragraph."""
    parts = []
    for cell in cells:
        gap = "\\allowbreak\n" if equation and cell.role != "step" else "\\hskip 2em\n"
        parts += ["\\par\n" if cell.new_row else gap, term(cell)]
    return "".join(parts[1:])


def paragraph(body: str) -> str:
    return f"{{\\raggedright\\lineskip=2ex\\lineskiplimit=2ex\n{body}\\par}}\n"


def paint(panels: Iterable[Panel]) -> Iterator[str]:
    """The styles, then the pictures. A single diagram comes bare, to be put anywhere."""
    yield styles()
    first, *others = list(panels) or [Panel(())]
    if not others and len(first.cells) == 1:
        yield picture(first.cells[0].drawing) + "%\n"
    elif first.equation:
        yield from (paragraph(row(panel.cells, equation=True)) for panel in (first, *others))
    else:
        yield paragraph(
            row((cell for panel in (first, *others) for cell in panel.cells), equation=False)
        )
