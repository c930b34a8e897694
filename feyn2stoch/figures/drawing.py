"""A finished picture as pure geometry, in centimetres. The painters know nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feyn2stoch.figures.curves import Curve, point_at, sample, without


@dataclass(frozen=True)
class Pen:
    """How the painters draw one named style of edge. Widths are in points."""

    colour: str = "black"
    width: float = 0.7
    dashed: bool = False
    mark: str = ""


PENS = {
    "plain edge": Pen(),
    "tree edge": Pen(width=1.2, mark="arrow"),
    "noise edge": Pen(width=0.5, mark="cross"),
    "loop edge": Pen(width=0.6, dashed=True),
    "open edge": Pen(width=0.6, dashed=True),
    "candidate edge": Pen("blue", 1.2),
    "noise arc": Pen("red", 0.7),
}
DOT_RADII = {"vertex": 0.065, "leg": 0.045, "leaf": 0.05}
MARKS = {  # strokes in the frame of the edge: a closed one is filled
    "arrow": ((0.11, -0.08 + 0.08j, -0.04, -0.08 - 0.08j, 0.11),),
    "cross": ((-0.08 - 0.08j, 0.08 + 0.08j), (-0.08 + 0.08j, 0.08 - 0.08j)),
}
SHADES = {"divergent": Pen("#f3dfae", 7), "nested divergent": Pen("#e3b85c", 7)}
_GAP = 0.12  # on each side of an edge that passes over
MARK_PENS = {"arrow": Pen(width=0), "cross": Pen("red", 1.0)}


@dataclass(frozen=True)
class Dot:
    at: complex
    style: str
    name: str


@dataclass(frozen=True)
class Stroke:
    """An edge between two dots. Its pen's mark stands at `mark_at`, and may point `backward`.

    It passes under other edges at its `gaps`. `shades` counts the divergent subgraphs that hold it.
    """

    ends: tuple[int, int]
    curve: Curve
    style: str
    mark_at: float = 0.5
    backward: bool = False
    gaps: tuple[complex, ...] = ()
    shades: int = 0

    def parts(self) -> list[Curve]:
        return without(self.curve, self.gaps, _GAP) if self.gaps else [self.curve]

    @property
    def shade(self) -> str | None:
        return list(SHADES)[min(self.shades, len(SHADES)) - 1] if self.shades else None

    def mark(self) -> list[list[complex]]:
        at, direction = point_at(self.curve, self.mark_at)
        direction *= -1 if self.backward else 1
        return [[at + z * direction for z in path] for path in MARKS.get(PENS[self.style].mark, ())]


@dataclass(frozen=True)
class Text:
    """`math` is its LaTeX, where it is a formula and not a user's own words."""

    plain: str
    math: str | None = None

    @property
    def size(self) -> complex:
        """Its width and height in the labels' type, roughly."""
        signs = sum(map(self.plain.count, "+−")) if self.math else 0
        return complex(0.06 + (0.14 if self.math else 0.17) * len(self.plain) + 0.2 * signs, 0.26)


@dataclass(frozen=True)
class Label:
    at: complex
    text: Text


@dataclass(frozen=True)
class Drawing:
    dots: tuple[Dot, ...]
    strokes: tuple[Stroke, ...]
    labels: tuple[Label, ...]
    axis: float = 0  # the height at which it stands in an equation

    @cached_property
    def box(self) -> tuple[complex, complex]:
        """The lower left and upper right corners."""
        corners = [
            label.at + sign * label.text.size / 2 for label in self.labels for sign in (1, -1)
        ]
        corners += [dot.at for dot in self.dots]
        points = np.concatenate([corners, *(sample(stroke.curve, 0.15) for stroke in self.strokes)])
        low, high = (
            complex(points.real.min(), points.imag.min()),
            complex(points.real.max(), points.imag.max()),
        )
        return low - 0.1 - 0.1j, high + 0.1 + 0.1j

    @property
    def size(self) -> complex:
        return self.box[1] - self.box[0]
