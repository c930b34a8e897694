"""The painter of each format. It is imported on use, since matplotlib is slow to load."""

from collections.abc import Iterable

from feyn2stoch.calculator.results import Series
from feyn2stoch.figures.panels import Panel
from feyn2stoch.simulation.results import Simulation


def paint(panels: Iterable[Panel], format: str) -> bytes:
    if format == "tikz":
        from feyn2stoch.figures import tikz

        return "".join(tikz.paint(panels)).encode()
    if format == "dot":
        from feyn2stoch.figures import graphviz

        return graphviz.paint(panels).encode()
    from feyn2stoch.figures import images

    return images.paint(panels, format)


def plot(result: Series | Simulation, format: str) -> bytes:
    from feyn2stoch.figures import images, plots

    figure = (
        plots.sums_plot(result) if isinstance(result, Series) else plots.relaxation_plot(result)
    )
    return images.save(figure, format)
