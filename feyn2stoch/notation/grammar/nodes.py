"""The parts of a formula, each with the place where it was typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, marked
from feyn2stoch.runtime.notes import note, notes_so_far


class Place(NamedTuple):
    """Some characters of a `text`. `what` names the text in messages, as in "the action"."""

    what: str
    text: str
    start: int
    end: int

    @property
    def typed(self) -> str:
        return _on_one_line(self.text[self.start : self.end]).strip()

    def up_to(self, last: Place) -> Place:
        return self._replace(end=last.end)

    def _shown(self) -> str:
        parts = self.text[: self.start], self.text[self.start : self.end], self.text[self.end :]
        return f"{self.what} {marked(*map(_on_one_line, parts))}"

    def refusal(self, cause: str) -> InputError:
        return InputError(f"in {self._shown()}, {cause}")

    def two_readings(self, first: str, second: str) -> InputError:
        return self.refusal(f"this can be read in two ways. Write {first} or {second}.")

    def doubt(self, remark: str) -> None:
        """The formula is read, but perhaps not as it was meant."""
        if not any(told.startswith(remark) for told in notes_so_far()):
            note(f"{remark} See {self._shown()}.", explains=True)


def _on_one_line(text: str) -> str:
    return re.sub(r"\s+", " ", unicodedata.normalize("NFC", text))


class Node(NamedTuple):
    """A token, or a part of the tree. `joint` is the sign before it in its sum or its product.

    | kind       | text                       | parts                         |
    |------------|----------------------------|-------------------------------|
    | number     | its digits                 |                               |
    | name       | the name in plain letters  |                               |
    | function   | its name, such as sin      |                               |
    | symbol     | nabla, partial, integral … | its index, if it has one      |
    | sum        |                            | the terms, joined by + or -   |
    | product    |                            | the factors                   |
    | brackets   | the opening one            | what commas part inside them  |
    | bars       |                            | what stands inside them       |
    | power      |                            | the base and the exponent     |
    | quotient   |                            | what is above and below       |
    | root       |                            | what is under it, its degree  |
    | factorial  |                            | the number                    |
    | accent     | conj or vector             | what bears it                 |
    | derivative | its variable, such as t    | what it acts on               |
    | variation  |                            | the φ of δF/δφ                |
    | call       | the function's name        | its arguments                 |

    Factors are joined by * or /, by a space, or by nothing.
    """

    kind: str
    place: Place
    text: str = ""
    parts: tuple[Node, ...] = ()
    joint: str = ""

    @property
    def typed(self) -> str:
        return self.place.typed

    @property
    def is_adjacent(self) -> bool:
        """Whether it is a factor that follows the last with no sign."""
        return self.joint in ("", " ")

    def is_a(self, kind: str, *texts: str) -> bool:
        return self.kind == kind and self.text in texts


def walk(node: Node) -> Iterator[Node]:
    """The node and all that it holds, from left to right."""
    yield node
    for part in node.parts:
        yield from walk(part)


def check_depth(tree: Node) -> None:
    """A product counts as deep as it is long, since each factor may act on the next."""

    def depth(node: Node) -> int:
        own = len(node.parts) if node.kind == "product" else 1
        return own + max(map(depth, node.parts), default=0)

    limits.check_limit(f"the nesting of {tree.place.what}", depth(tree), limits.EXPRESSION_DEPTH)


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """Apply a change to each part of a tree, the innermost first."""
    parts = tuple(rebuilt(part, change) for part in node.parts)
    return change(node._replace(parts=parts))._replace(joint=node.joint)


def product_of(factors: list[Node]) -> Node:
    place = factors[0].place.up_to(factors[-1].place)
    return Node("product", place, parts=(factors[0]._replace(joint=""), *factors[1:]))


def factors_of(node: Node) -> tuple[Node, ...]:
    """Anything but a product is its own only factor."""
    if node.kind == "sum" and len(node.parts) == 1 and node.parts[0].joint == "+":
        node = node.parts[0]
    return node.parts if node.kind == "product" else (node,)


def alone(node: Node) -> Node:
    """Without the brackets around a single factor."""
    if node.kind == "brackets" and len(node.parts) == 1:
        node = node.parts[0]
    first, *others = factors_of(node)
    if others:
        return node
    return alone(first) if first.kind == "brackets" and len(first.parts) == 1 else first


def core_of(node: Node) -> Node:
    """Without its powers, accents and derivatives: the φ of φ*² and of φ′."""
    while node.kind in ("power", "accent", "derivative"):
        node = node.parts[0]
    return node


def with_core(node: Node, core: Node) -> Node:
    """The same powers, accents and derivatives, around another core."""
    if node is core_of(node):
        return core
    return node._replace(parts=(with_core(node.parts[0], core), *node.parts[1:]))
