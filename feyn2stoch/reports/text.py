"""Elements as lines of text. A long formula wraps, and nothing is ever cut off."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from io import StringIO
from itertools import accumulate

from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.reports.elements import (
    TIE,
    Display,
    Element,
    Equation,
    Fields,
    Heading,
    Math,
    Paragraph,
    Phrases,
    SignedTerm,
    Table,
    text_of,
)
from feyn2stoch.reports.terminal import Terminal
from feyn2stoch.runtime.progress import tracked

_HEADINGS = {"report": (0, "bold"), "order": (0, "bold underline"), "item": (0, "bold cyan")}
_PART = 4, "bold"
_TONES = {"plain": "", "aside": "dim", "good": "green", "bad": "bold red"}
_INSET = 4
_COLUMN_GAP = 3


@dataclass(frozen=True)
class TextWriter:
    terminal: Terminal

    def write(self, elements: Iterable[Element]) -> str:
        lines: list[str] = []
        last = None
        for element in tracked("Writing", elements):
            if isinstance(element, Fields) and last is not None and not isinstance(last, Heading):
                lines.append("")
            lines += self._lines(last := element)
        return "".join(line.replace(TIE, " ").rstrip() + "\n" for line in lines)

    def _lines(self, element: Element) -> list[str]:
        match element:
            case Heading(level="report"):
                return self._heading(element)
            case Heading():
                return ["", *self._heading(element)]
            case Paragraph(phrases, tone, inset):
                lines = self._wrapped(phrases, " " * _INSET if inset else "")
                return ["", *(self.terminal.styled(line, _TONES[tone]) for line in lines)]
            case Equation(_, phrases):
                return ["", *self._wrapped(phrases, " " * _INSET, hang=5)]
            case Display():
                return ["", *self._display(element)]
            case Fields():
                return self._fields(element)
            case Table():
                return self._table(element)

    def _text(self, phrases: Phrases) -> str:
        return self.terminal.spelled("".join(map(text_of, phrases)))

    def _wrapped(self, phrases: Phrases, start: str, hang: int = 0) -> list[str]:
        """Fill lines word by word. Only a word longer than a whole line is broken."""
        width, indent = self.terminal.width, " " * (len(start) + hang)
        if len(start) + len(text := self._text(phrases)) <= width:
            return [start + text]
        lines, gap = [start], ""
        for word in text.split(" "):
            if gap and len(lines[-1]) + 1 + len(word) > width:
                lines.append(indent + word)
            else:
                lines[-1] += gap + word
            gap = " "
            while len(lines[-1]) > width > len(indent):
                lines[-1:] = lines[-1][:width], indent + lines[-1][width:]
        return lines

    def _display(self, display: Display) -> list[str]:
        """Each amplitude has a line of its own."""
        left, rows = _rows(display.left), [row for g in display.groups for row in _rows(g)]
        left[0], rows[0] = left[0].removeprefix(f"+{TIE}"), rows[0].removeprefix(f"+{TIE}")
        lines, start = [], f"{self._text([left[0]])} "
        if left[1:] or len(start) > self.terminal.width // 3:
            lines, start = [line for row in left for line in self._wrapped([row], "", 4)], "  "
        lines += self._wrapped([rows[0]], f"{start}{self._text([display.relation])} ", hang=2)
        for row in rows[1:]:
            lines += self._wrapped([row], " " * len(start), hang=4)
        return lines

    def _heading(self, heading: Heading) -> list[str]:
        indent, style = _HEADINGS.get(heading.level, _PART)
        phrases = [heading.title, ": ", *heading.details] if heading.details else [heading.title]
        first, *others = self._wrapped(phrases, " " * indent, hang=_INSET)
        end = indent + len(self._text([heading.title]))
        return [
            first[:indent] + self.terminal.styled(first[indent:end], style) + first[end:],
            *others,
        ]

    def _fields(self, fields: Fields) -> list[str]:
        labels = [self._text([label]) for label, _ in fields.rows]
        column = _INSET + max(map(len, labels), default=0) + 2
        lines = []
        for label, (_, phrases) in zip(labels, fields.rows):
            first, *others = self._wrapped(phrases, " " * column)
            start = " " * _INSET + self.terminal.styled(label, "dim")
            lines += [start + first[_INSET + len(label) :], *others]
        return lines

    def _table(self, table: Table) -> list[str]:
        from rich import box
        from rich.console import Console
        from rich.table import Table as RichTable
        from rich.text import Text

        rows = [[self._text([cell]) for cell in row] for row in (table.headers, *table.rows)]
        ends = list(accumulate(max(map(len, column)) + _COLUMN_GAP for column in zip(*rows)))
        fitting = sum(end - _COLUMN_GAP + 2 <= self.terminal.width for end in ends)
        if fitting < len(ends) and not table.is_whole:
            return [line for fields in table.as_fields() for line in ("", *self._fields(fields))]
        if (kept := max(fitting, 2)) < len(ends):  # the first column names the rows of each part
            parts = range(kept), [0, *range(kept, len(ends))]
            return [line for part in parts for line in self._table(table.of_columns(part))]
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for header, side in zip(rows[0], table.align):
            grid.add_column(Text(header), justify="right" if side == "r" else "left", no_wrap=True)
        for row in rows[1:]:
            grid.add_row(*map(Text, row))
        page = StringIO()
        Console(file=page, width=2 * ends[-1], color_system=None, force_jupyter=False).print(grid)
        header, rule, *body = self.terminal.spelled(page.getvalue()).splitlines()
        lines = [self.terminal.styled(header, "bold"), self.terminal.styled(rule, "dim"), *body]
        return ["", *("  " + line for line in lines)]


def _rows(terms: Sequence[SignedTerm]) -> list[str]:
    rows: list[str] = []
    for term in terms:
        if isinstance(term, Amplitude):
            is_negative = term.coefficient < 0
            rows.append(f"{'−' if is_negative else '+'}{TIE}{term.text.removeprefix('−')}")
        elif isinstance(term, Math):
            text = term.text.replace(" ", TIE, 1) if term.text[0] in "+−" else term.text
            rows[-1:] = [f"{rows[-1]} {text}" if rows else text]
    return rows
