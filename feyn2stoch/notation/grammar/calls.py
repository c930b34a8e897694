"""A bracket after a name: sin(x) is a function, h(x,t) a field, and g(1 − x) a product."""

from __future__ import annotations

import re

from feyn2stoch.notation.grammar.differentials import COORDINATES, TIMES, WIENER
from feyn2stoch.notation.grammar.nodes import (
    Node,
    Place,
    alone,
    check_depth,
    core_of,
    factors_of,
    product_of,
    rebuilt,
    walk,
    with_core,
)
from feyn2stoch.notation.grammar.vocabulary import Vocabulary
from feyn2stoch.notation.typesetting import LETTERS

_ALIASES = {"ln": "log", "conjugate": "conj", "Abs": "abs"}
_OPERATORS = ("grad", "laplacian", "div")
_ONE_SYMBOL = re.compile(rf"([A-Za-z]|{'|'.join(LETTERS)})([0-9]*|_\w+)")
_LIKE_A_FUNCTION = ("f", "F", "V", "Theta")


def coordinates_in(brackets: Node) -> list[Node]:
    r"""The names in (x, t) or (\vec r). Any other bracket has none."""
    names = []
    for item in map(alone, brackets.parts if brackets.kind == "brackets" else ()):
        is_a_vector = item.is_a("accent", "vector") and item.parts[0].kind == "name"
        if not (
            (is_a_vector and item.parts[0].text not in "kpq") or item.is_a("name", *COORDINATES)
        ):
            return []
        names.append(item)
    return names


def names_with_coordinates(tree: Node) -> list[str]:
    """Such as the eta of eta(x, t)."""
    names = []
    for product in (node for node in walk(tree) if node.kind == "product"):
        for factor, after in zip(product.parts, product.parts[1:]):
            if after.is_adjacent and coordinates_in(core_of(after)):
                names += [core_of(factor).text] if core_of(factor).kind == "name" else []
    return names


class Calls:
    """It keeps the `coordinates` that it has met, each with its first place."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.coordinates: dict[str, Place] = {}
        self._point: Node | None = None  # where the first field with coordinates stands

    def read(self, tree: Node) -> Node:
        tree = rebuilt(tree, self._in_a_product)
        check_depth(tree)
        return tree

    def _in_a_product(self, node: Node) -> Node:
        if node.kind != "product":
            return node
        factors = list(node.parts)
        for i in reversed(range(len(factors))):
            factor, rest = factors[i], factors[i + 1 :]
            if core_of(factor).kind == "function":
                factors[i:] = self._function(factor, rest)
            elif rest and rest[0].is_adjacent and core_of(rest[0]).kind == "brackets":
                factors[i : i + 2] = self._name_and_bracket(factor, rest[0])
        return node._replace(parts=tuple(factors))

    def _function(self, factor: Node, rest: list[Node]) -> list[Node]:
        """A power may stand on the function, as in sin²x, or on its bracket."""
        function = core_of(factor)
        name = _ALIASES.get(function.text, function.text)
        has_a_bracket = bool(rest) and core_of(rest[0]).kind == "brackets"
        if name in _OPERATORS and not has_a_bracket:
            return [with_core(factor, function._replace(kind="symbol")), *rest]
        if not (rest and rest[0].is_adjacent):
            raise function.place.refusal(f"{name} is a function. Write {name}(...).")
        if factor.kind == "power" and "-" in factor.typed:
            raise factor.place.two_readings(f"1/{name}(...)", f"a{name}(...)")
        if has_a_bracket:
            length, arguments, outside = 1, core_of(rest[0]).parts, rest[0]
        else:
            length = self._length_of_argument(factor, rest)
            arguments, outside = (product_of(rest[:length]),), function
        place = factor.place.up_to(rest[length - 1].place)
        call = with_core(outside, with_core(factor, Node("call", place, name, arguments)))
        return [call._replace(place=place, joint=factor.joint), *rest[length:]]

    def _length_of_argument(self, function: Node, rest: list[Node]) -> int:
        """With no bracket it is one factor, or a number and one factor, as in sin 2x."""
        has_a_number = rest[0].kind == "number" and rest[1:] and rest[1].is_adjacent
        length = 2 if has_a_number and not self._ends_an_argument(rest[1]) else 1
        if rest[length:] and rest[length].joint != "*" and not self._ends_an_argument(rest[length]):
            after = rest[length]
            first = "*".join(factor.typed for factor in rest[:length])
            more = ("/" if after.joint == "/" else "*") + after.typed
            name = function.typed.lstrip("\\")
            whole = function.place.up_to(after.place)
            raise whole.two_readings(f"{name}({first}){more}", f"{name}({first}{more})")
        return length

    def _ends_an_argument(self, factor: Node) -> bool:
        is_a_noise = factor.is_a("name", "dt", *self.vocabulary.noises)
        return is_a_noise or core_of(factor).kind in ("call", "symbol") or factor.joint == "∘"

    def _name_and_bracket(self, factor: Node, after: Node) -> list[Node]:
        name, brackets = core_of(factor), core_of(after)
        if factor.kind == "derivative":
            name = core_of(factors_of(name)[0])
        if name.kind != "name":
            return [factor, after]
        place = factor.place.up_to(brackets.place)
        if not self.vocabulary.varies(name.text):
            self._check_product(factor, after, place)
        elif self._is_a_place(name, brackets, place):
            whole = factor.place.up_to(after.place)
            return [with_core(after, factor)._replace(place=whole, joint=factor.joint)]
        return [factor, after]

    def _is_a_place(self, name: Node, brackets: Node, place: Place) -> bool:
        """Whether the bracket after a field or a noise only says where that stands."""
        vocabulary, is_a_field = self.vocabulary, name.text in self.vocabulary.fields
        coordinates = coordinates_in(brackets)
        if not coordinates:
            self._check_other_place(name, brackets, place)
            return False
        if vocabulary.holds_a_field(brackets):
            if is_a_field and not coordinates[1:]:
                return False
            place.doubt(
                f"The bracket only says where {name.text} stands. For a product, write "
                f"{name.text}*{brackets.typed}."
            )
        for coordinate in coordinates:
            if coordinate.kind == "name":
                self.coordinates.setdefault(coordinate.text, coordinate.place)
        if is_a_field and _in_space(brackets):
            self._point = self._point or brackets
            if _in_space(brackets) != _in_space(self._point):
                raise place.refusal(
                    f"this field is not at {self._point.typed}, where another is. Write a local "
                    "theory, with derivatives in place of distances."
                )
        return True

    def _check_other_place(self, name: Node, brackets: Node, place: Place) -> None:
        if self.vocabulary.holds_a_field(brackets):
            return
        inside = alone(brackets)
        has_the_time = any(node.is_a("name", "t") for node in walk(brackets))
        if self.vocabulary.has_time and has_the_time:
            raise place.refusal(
                f"{name.text} is taken at another time than t. Give a delay or a memory a field "
                "and an equation of its own."
            )
        is_one_thing = core_of(inside).kind == "name" and inside.kind != "power"
        is_a_whole_number = inside.kind == "number" and inside.text.isdecimal()
        if (is_one_thing or is_a_whole_number) and not brackets.joint:
            raise place.two_readings(f"{name.text}*{brackets.typed}", f"{name.text} alone")
        if is_a_whole_number:
            brackets.place.doubt(
                f"{brackets.typed} is a factor. If it is the equation's number, drop it."
            )

    def _check_product(self, factor: Node, after: Node, place: Place) -> None:
        """The name is a symbol's, and may be meant as a function's."""
        name, brackets = core_of(factor).text, core_of(after)
        items = [core_of(alone(item)) for item in brackets.parts]
        only_fields = all(item.is_a("name", *self.vocabulary.fields) for item in items)
        coordinates = [core_of(coordinate).text for coordinate in coordinates_in(brackets)]
        if coordinates and not only_fields and (not after.joint or coordinates != ["r"]):
            raise place.refusal(self._why_no_function(name, coordinates))
        if factor.kind == "power":
            return
        if name in ("O", "O_cal") and not after.joint:
            raise place.refusal("this stands for terms that are left out. Write them, or drop it.")
        product = f"{factor.typed}*{brackets.typed}"
        is_of_fields = only_fields and all(alone(item).kind != "power" for item in brackets.parts)
        is_a_word = not (_ONE_SYMBOL.fullmatch(name) or name in self.vocabulary.declared)
        is_a_number = all(item.kind == "number" for item in items)  # such as (0,5)
        if items[1:] and not is_a_number:
            raise place.refusal(f"{name} is no function that is known here. Write it in full.")
        if not after.joint and (is_of_fields or is_a_word):
            raise place.two_readings(product, "the function in full")
        is_like_a_function = name in _LIKE_A_FUNCTION and not after.joint and after is brackets
        if is_of_fields or (is_like_a_function and self.vocabulary.holds_a_field(brackets)):
            place.doubt(
                f"{place.typed} is the product {product}. If it is a function, write it in full."
            )

    def _why_no_function(self, name: str, coordinates: list[str]) -> str:
        if not self.vocabulary.has_time:
            return (
                f"{name} depends on the place, and is no field. Add it to --fields, or write "
                f"{name} alone for a constant."
            )
        if WIENER.fullmatch(name):
            return f"a Wiener process stands only under a derivative. Write d{name}/dt, or xi."
        changes = "the time t" if set(coordinates) & set(TIMES) else "the place"
        return (
            f"{name} depends on {changes}, and has no equation. For a white noise add --noise "
            f"{name}, and for a constant write {name} alone."
        )


def _in_space(brackets: Node) -> set[str]:
    return {core_of(coordinate).text for coordinate in coordinates_in(brackets)} - set(TIMES)
