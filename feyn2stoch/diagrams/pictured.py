"""The hook through which notebooks show a diagram as a picture."""

from collections.abc import Callable
from typing import ClassVar


class Pictured:
    """The package sets `paint` on import, since this layer knows nothing of figures."""

    paint: ClassVar[Callable[[object], str]]

    def _repr_svg_(self) -> str:
        return Pictured.paint(self)
