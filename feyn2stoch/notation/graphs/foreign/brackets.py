"""Nested brackets as Python, Mathematica and Maple write them, parsed into plain data."""

from __future__ import annotations

import re
from dataclasses import dataclass

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_ARROW = r"<->|->|<-|\\\[(?:UndirectedEdge|DirectedEdge|Rule|TwoWayRule)\]|[→↔\uf3d4\uf3d5\uf522]"
_TOKEN = re.compile(
    rf"""\s*+(?:(?P<comment>\(\*.*?\*\))|(?P<arrow>{_ARROW})|(?P<text>"[^"]*+"|'[^']*+')"""
    r"|(?P<word>[-+]?[\w.′]++(?:(?<=[0-9]e)-[0-9]+|/[0-9]+)?)|(?P<mark>\S))",
    re.S,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Bracketed:
    """The `items` between two brackets, after a `head` such as Graph.

    A rule a -> b has the head "->", and an entry of a dictionary has the head ":".
    """

    items: tuple[Enclosed, ...]
    head: str = ""


Enclosed = str | Bracketed


class _BracketParser:
    def __init__(self, text: str) -> None:
        found = ((m.lastgroup or "", m[m.lastgroup or 0]) for m in _TOKEN.finditer(text.rstrip()))
        self._tokens = (token for token in found if token[0] != "comment")
        self.kind, self.next = next(self._tokens, ("end", ""))

    def take(self) -> str:
        taken = self.next
        self.kind, self.next = next(self._tokens, ("end", ""))
        return taken

    def items(self, closing: str, depth: int) -> tuple[Enclosed, ...]:
        """Two words need a comma between them. Brackets may simply follow each other."""
        limits.check_limit("the depth of brackets", depth, limits.EXPRESSION_DEPTH)
        found = []
        while self.next != closing:
            found.append(self.item(depth))
            if self.next in (",", ";"):
                self.take()
            elif self.next != closing and not (
                self.next in _CLOSING and isinstance(found[-1], Bracketed)
            ):
                raise self.stumble("a comma or a closing bracket")
        self.take()
        return tuple(found)

    def item(self, depth: int) -> Enclosed:
        first = self.operand(depth)
        if self.kind == "arrow" or self.next == ":":
            head = ":" if self.take() == ":" else "->"
            return Bracketed((first, self.operand(depth)), head)
        return first

    def operand(self, depth: int) -> Enclosed:
        if self.kind == "text":
            return self.take()[1:-1]
        head = self.take() if self.kind == "word" else ""
        if self.next in ("(", "[") or (self.next == "{" and not head):
            return Bracketed(self.items(_CLOSING[self.take()], depth + 1), head)
        if not head:
            raise self.stumble("a vertex or a bracket")
        return head

    def stumble(self, wanted: str) -> InputError:
        found = quoted(self.next) if self.next else "its end"
        return InputError(
            f"the list has {found} where {wanted} belongs. Write [(0,1),(1,2)] or {{0->1,1->2}}, "
            "or name another notation with --graph-format."
        )


def parse_brackets(text: str) -> tuple[Enclosed, ...]:
    """
    >>> parse_brackets("f[a -> 1], 2")
    (Bracketed(items=(Bracketed(items=('a', '1'), head='->'),), head='f'), '2')
    """
    return _BracketParser(text).items("", depth=0)
