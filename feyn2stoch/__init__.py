"""Feynman and stochastic diagrams of scalar field theories: list, decompose, evaluate, draw.

The public names are those in `__init__.pyi`, and every submodule is private. Each name is imported
on first use, so that a command pays only for what it needs.
"""

import lazy_loader

from feyn2stoch.runtime.results import Pictured as _Pictured
from feyn2stoch.runtime.version import VERSION


def _preview(shown: _Pictured) -> str | None:
    from feyn2stoch.reports.notebooks import preview

    return preview(shown)


_Pictured._painter = _preview  # noqa: SLF001
__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
