"""What the writers and notebooks ask of a result, before they have loaded its own code."""

from collections.abc import Callable
from typing import Any, ClassVar


class Calculated:
    """The result of `series`, `simulate` or `exponents`, which are numbers and not diagrams."""


class Pictured:
    """A notebook asks whatever it is to show for `_repr_svg_`."""

    _painter: ClassVar[Callable[[Any], str | None]]
    """The top package hands it down, since painting lies far above the diagrams."""

    def _repr_svg_(self) -> str | None:
        return Pictured._painter(self)
