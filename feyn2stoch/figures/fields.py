"""Each field's own pen, the arrows of complex fields, and the legend."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.figures.curves import line
from feyn2stoch.figures.drawing import Dot, Drawing, Ink, Label, Stroke, Text
from feyn2stoch.notation.typesetting import field_latex

# They differ in lightness too, and none is the red of noise.
_COLOURS = ("#000000", "#0060b0", "#007a55", "#8a3f9e", "#8c5a00", "#555555")
_PATTERNS = ((), (3.5, 2.2), (0.9, 1.6))  # points on and off
_SAMPLE, _GAP, _ROW, _WIDTH = 1.1, 0.5, 0.5, 15.0  # centimetres, in the legend


def ink_of(field: int, theory: Theory) -> Ink:
    """A field and its conjugate share one. No two others have the same dashes."""
    particle = min(field, theory.conjugates[field])
    rank = sum(a <= b for a, b in enumerate(theory.conjugates[:particle]))
    dots, length = divmod(rank - len(_PATTERNS), 2)
    dashes = (8.0, 2.2) if length else (4.5, 1.6, 0.9, 1.6)
    pattern = _PATTERNS[rank] if rank < len(_PATTERNS) else dashes + (0.9, 1.6) * dots
    flow = 0 if field == theory.conjugates[field] else 1 if field == particle else -1
    return Ink(rank, theory.names[particle], _COLOURS[rank % len(_COLOURS)], pattern, flow)


def inked(stroke: Stroke, fields: Sequence[int], theory: Theory | None) -> Stroke:
    """`fields` are those at its two ends."""
    if theory is None or (theory.moving if theory.responses else len(theory.names)) < 2:
        return stroke
    fields = [field % theory.moving for field in fields] if theory.responses else fields
    return replace(stroke, inks=tuple(ink_of(field, theory) for field in fields))


def inks_in(drawings: Iterable[Drawing]) -> set[Ink]:
    inks = (ink for drawing in drawings for stroke in drawing.strokes for ink in stroke.inks)
    return {ink._replace(flow=abs(ink.flow)) for ink in inks}


def legend(inks: set[Ink]) -> Drawing:
    dots: list[Dot] = []
    strokes, labels, at = [], [], 0j
    for ink in sorted(inks):
        text = Text(ink.name, field_latex(ink.name))
        width = 0.3 + 0.12 * len(ink.name)
        if at.real + _SAMPLE + width > _WIDTH:
            at = complex(0, at.imag - _ROW)
        ends, both = (len(dots), len(dots) + 1), (ink._replace(flow=-ink.flow), ink)
        dots += [Dot(at + x, "end", f"key{i}") for i, x in zip(ends, (0, _SAMPLE))]
        strokes.append(Stroke(ends, line(at, at + _SAMPLE), "plain edge", inks=both))
        labels.append(Label(at + _SAMPLE + width / 2, text))
        at += _SAMPLE + width + _GAP
    return Drawing(tuple(dots), tuple(strokes), tuple(labels))
