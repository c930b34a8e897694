"""The painter of each format. It is imported on use, since matplotlib is slow to load."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from feyn2stoch.calculator.critical.results import Exponents
from feyn2stoch.calculator.results import Series
from feyn2stoch.calculator.scans import Scan
from feyn2stoch.figures.panels import Panel
from feyn2stoch.runtime.results import Calculated
from feyn2stoch.simulation.results import Simulation

_SETTINGS = {
    "pdf.fonttype": 42,  # TrueType. Journals refuse the default, Type 3.
    "mathtext.fontset": "cm",
    "font.family": "STIXGeneral",
    "font.size": 11,
    "svg.hashsalt": "feyn2stoch",  # else the names inside an SVG are random
}


def paint(panels: Iterable[Panel], format: str) -> bytes:
    if format == "tikz":
        from feyn2stoch.figures.painting import tikz

        return "".join(tikz.paint(panels)).encode()
    if format == "dot":
        from feyn2stoch.figures.painting import graphviz

        return graphviz.paint(panels).encode()
    with _own_settings():
        from feyn2stoch.figures.painting import images

        return images.paint(panels, format)


def plot(result: Calculated, format: str) -> bytes:
    with _own_settings():
        from feyn2stoch.figures.painting import flow_plot, images, plots

        if isinstance(result, Exponents):
            return images.save(flow_plot.flow_plot(result), format)
        if isinstance(result, Scan):
            return images.save(plots.scan_plot(result), format)
        if isinstance(result, Series):
            return images.save(plots.sums_plot(result), format)
        assert isinstance(result, Simulation)
        if result.curve:
            return images.save(plots.curve_plot(result), format)
        return images.save(plots.relaxation_plot(result), format)


@contextmanager
def _own_settings() -> Iterator[None]:
    """The user's settings of matplotlib change nothing in our figures, and stay as they are."""
    _load_matplotlib()
    import matplotlib.style

    # fontTools complains of the dates in matplotlib's own fonts, which no user can mend.
    logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def _load_matplotlib() -> None:
    """It fails to load if MPLBACKEND names one that is not installed, as a notebook's may be."""
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
