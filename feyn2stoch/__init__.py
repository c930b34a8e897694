"""Feynman and stochastic diagrams of scalar field theories: list, decompose, evaluate, draw.

The names in `__all__` are the public API, and every submodule is private. Each is imported on
first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from feyn2stoch.diagrams.pictured import Pictured
from feyn2stoch.runtime.version import VERSION

if TYPE_CHECKING:
    from feyn2stoch.amplitudes.amplitude import Amplitude
    from feyn2stoch.checks.results import Verification
    from feyn2stoch.checks.verify import verify
    from feyn2stoch.diagrams.graph import Graph
    from feyn2stoch.diagrams.maps import Map
    from feyn2stoch.listings.counts import count
    from feyn2stoch.listings.decomposition import Decomposition, StochasticDiagram
    from feyn2stoch.listings.diagram import Diagram
    from feyn2stoch.listings.listing import Listing, decompose, enumerate_diagrams
    from feyn2stoch.listings.trees import trees
    from feyn2stoch.models.langevin import simulate
    from feyn2stoch.models.results import Series, Simulation
    from feyn2stoch.models.series import series
    from feyn2stoch.notation.names import names
    from feyn2stoch.notation.networks import from_networkx, to_networkx
    from feyn2stoch.notation.reading import read_graph
    from feyn2stoch.reports.files import save
    from feyn2stoch.reports.formats import render
    from feyn2stoch.runtime.errors import InputError

__version__ = VERSION
__all__ = [
    "Amplitude",
    "Decomposition",
    "Diagram",
    "Graph",
    "InputError",
    "Listing",
    "Map",
    "Series",
    "Simulation",
    "StochasticDiagram",
    "Verification",
    "count",
    "decompose",
    "enumerate_diagrams",
    "from_networkx",
    "names",
    "read_graph",
    "render",
    "save",
    "series",
    "simulate",
    "to_networkx",
    "trees",
    "verify",
]

_HOMES = {
    "amplitudes.amplitude": "Amplitude",
    "checks.results": "Verification",
    "checks.verify": "verify",
    "diagrams.graph": "Graph",
    "diagrams.maps": "Map",
    "listings.counts": "count",
    "listings.decomposition": "Decomposition StochasticDiagram",
    "listings.diagram": "Diagram",
    "listings.listing": "Listing decompose enumerate_diagrams",
    "listings.trees": "trees",
    "models.langevin": "simulate",
    "models.results": "Series Simulation",
    "models.series": "series",
    "notation.names": "names",
    "notation.networks": "from_networkx to_networkx",
    "notation.reading": "read_graph",
    "reports.files": "save",
    "reports.formats": "render",
    "runtime.errors": "InputError",
}

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> Any:
        for home, offered in _HOMES.items():
            if name in offered.split():
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


Pictured.paint = staticmethod(
    lambda item: import_module("feyn2stoch.reports.formats").preview(item)
)
