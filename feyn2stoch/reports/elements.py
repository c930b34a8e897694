"""The parts of a report for people. They say what it holds, and not how it looks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from feyn2stoch.amplitudes.formulas.amplitude import Amplitude

if TYPE_CHECKING:
    from feyn2stoch.figures.panels import Cell

TIE = "\u00a0"
"""A space at which no line breaks."""


class Math(NamedTuple):
    """A formula in both notations. The text may break at its spaces."""

    text: str
    latex: str


Phrase = str | Math | Amplitude
Phrases = Sequence[Phrase]
"""They follow each other with nothing between them."""


@dataclass(frozen=True)
class Heading:
    """`details` follow the title on its line, in lighter type."""

    level: Literal["report", "order", "item", "part"]
    title: Phrase
    details: Phrases = ()


@dataclass(frozen=True)
class Paragraph:
    phrases: Phrases
    tone: Literal["plain", "aside", "good", "bad"] = "plain"
    inset: bool = False


@dataclass(frozen=True)
class Fields:
    """Labelled lines, beside the item's picture of this index where pictures can be shown."""

    rows: Sequence[tuple[Phrase, Phrases]]
    picture: int | None = None


@dataclass(frozen=True)
class Table:
    """`align` has an l or an r for each column. One too wide for the page is set as fields.

    If it `is_whole`, it stays a table, and in text its later columns go on in another.
    """

    headers: Phrases
    rows: Sequence[Phrases]
    align: str
    is_whole: bool = False

    def of_columns(self, columns: Sequence[int]) -> Table:
        headers, *rows = ([row[n] for n in columns] for row in (self.headers, *self.rows))
        return Table(headers, rows, "".join(self.align[n] for n in columns), self.is_whole)

    def as_fields(self) -> list[Fields]:
        return [
            Fields([(header, [cell]) for header, cell in zip(self.headers, row) if cell])
            for row in self.rows
        ]


@dataclass(frozen=True)
class Equation:
    """The item's pictures from this index on, or `phrases` where there are no pictures."""

    first_picture: int
    phrases: Phrases


SignedTerm: TypeAlias = "Math | Amplitude | Cell"
"""A term of a sum. An amplitude leaves out its plus, and the others start with their sign."""


@dataclass(frozen=True)
class Display:
    """An equation on lines of its own. Each group of terms starts a new line."""

    left: Sequence[SignedTerm]
    relation: Math
    groups: Sequence[Sequence[SignedTerm]]


Element = Heading | Paragraph | Fields | Table | Equation | Display


def joined(phrases: Iterable[Phrase], separator: Phrase = ", ") -> list[Phrase]:
    return [part for phrase in phrases for part in (separator, phrase)][1:]


def text_of(phrase: Phrase) -> str:
    return phrase if isinstance(phrase, str) else phrase.text
