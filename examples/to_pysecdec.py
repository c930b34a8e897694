"""Hand one of our graphs to pySecDec, and compare its value with ours.

    pip install pySecDec
    python to_pysecdec.py

It writes a C++ library into the folder `handed_over`, and compiling that takes a minute or two.
"""

import subprocess
from math import pi

import pySecDec
from pySecDec.integral_interface import DistevalLibrary

import feyn2stoch

GRAPH, DIMENSION, NAME = "e112|22|e|", 3, "handed_over"


def build(graph):
    """The amputated graph with m = 1, at zero momentum."""
    edges = [[v, w] for v, w in graph.edges if min(v, w) >= graph.legs]
    ends = [max(edge) for edge in graph.edges if min(edge) < graph.legs]
    integral = pySecDec.LoopIntegralFromGraph(
        internal_lines=[["m", edge] for edge in edges],
        external_lines=[["p", v] for v in ends],
        replacement_rules=[("m**2", "msq"), ("p*p", "0")],
        dimensionality=f"{DIMENSION}-2*eps",
    )
    pySecDec.loop_package(
        NAME, integral, requested_orders=[0], real_parameters=["msq"], contour_deformation=False
    )
    subprocess.run(["make", "-j2", "-C", NAME, "disteval"], check=True, capture_output=True)


def integrate(graph, precision):
    """Its value and error in our measure, ∫d^dk/(2π)^d, without pySecDec's sign for each edge."""
    library = DistevalLibrary(f"{NAME}/disteval/{NAME}.json", verbose=False)
    found = library(parameters={"msq": 1}, epsrel=precision, format="json", verbose=False)
    value, error = found["sums"][NAME][0,]
    unit = (4 * pi) ** (-DIMENSION * graph.loops / 2)
    return abs(value) * unit, abs(error) * unit


if __name__ == "__main__":
    [diagram] = feyn2stoch.enumerate_diagrams(graph=GRAPH)
    build(diagram.graph)
    print("pySecDec: {:.6g} ± {:.1g}".format(*integrate(diagram.graph, 1e-4)))
    [term] = feyn2stoch.series(
        model="continuum", graph=GRAPH, dim=DIMENSION, momentum=0, amputated=True, precision=1e-3
    ).terms
    maps = diagram.multiplicity
    print(f"feyn2stoch: {abs(term.value) / maps:.6g} ± {term.error / maps:.1g}")
