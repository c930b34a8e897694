"""The continuum integrator beside feyntrop and pySecDec, as CPU time × error² on one core.

FEYNTROP names feyntrop's program (github.com/michibo/feyntrop). Without it that column is skipped.
"""

import json
import os
import subprocess
import time
from math import gamma, pi
from statistics import geometric_mean

from timing import header, row

os.environ["OMP_NUM_THREADS"] = "1"

import feyn2stoch

GOAL = 1e-4  # one standard error, relative
PEER_SECONDS = 3
SEEDS = range(3)

KITE, PRISM, TOWER = "e112|22|e|", "e123|234|34|4|e|", "e123|234|45|56|56|6|e|"
DOUBLED = "e112|33|344|55|566|6|e|"
CASES = [
    *((graph, 3, momentum) for momentum in (0, 1) for graph in (KITE, PRISM, TOWER, DOUBLED)),
    *((graph, 2, momentum) for momentum in (0, 1) for graph in (PRISM, TOWER, DOUBLED)),
]


def our_result(graph, dimension, momentum, *, seed=0, error=GOAL):
    """The integral without its multiplicity and sign, its error, and the CPU seconds."""
    start = time.process_time()
    [term] = feyn2stoch.series(
        model="continuum",
        graph=graph,
        dim=dimension,
        momentum=momentum,
        amputated=True,
        expansion="feynman",
        precision=3 * error,
        seed=seed,
    ).terms
    seconds = time.process_time() - start
    [diagram] = feyn2stoch.enumerate_diagrams(graph=graph)
    maps = float(diagram.multiplicity)
    return abs(term.value) / maps, term.error / maps, seconds


def feyntrop_result(graph, dimension, momentum, samples):
    """Only its sampling is timed, and not its start or its tables."""
    [diagram] = feyn2stoch.enumerate_diagrams(graph=graph)
    whole, size = diagram.graph, diagram.graph.order
    edges = [[v - 2, w - 2] for v, w in whole.edges if min(v, w) >= 2]
    ends = [max(edge) - 2 for edge in whole.edges if min(edge) < 2]
    products = [[0] * size for _ in range(size)]
    for v in ends:
        for w in ends:  # its signature is Minkowski's
            products[v][w] = -(momentum**2) if v == w else momentum**2
    job = {
        "graph": [[edge, 1] for edge in edges],
        "dimension": dimension,
        "scalarproducts": products,
        "masses_sqr": [1] * len(edges),
        "num_eps_terms": 1,
        "lambda": 0,
        "N": samples,
        "seed": 0,
    }
    done = subprocess.run(
        [os.environ["FEYNTROP"]], input=json.dumps(job), capture_output=True, text=True, check=True
    )
    found = json.loads(done.stdout)
    half_loops = dimension * whole.loops / 2
    unit = gamma(len(edges) - half_loops) / (4 * pi) ** half_loops
    value, error = found["integral"][0][0]
    return unit * value, unit * error, found["seconds sampling"]


def seconds_to_goal(value, error, seconds):
    return seconds * (error / value / GOAL) ** 2


def beside_feyntrop():
    header("graph", "d", "p/m", "feyntrop", "ours", "feyntrop ÷ ours", "apart, in σ")
    for graph, dimension, momentum in CASES:
        runs = [our_result(graph, dimension, momentum, seed=seed) for seed in SEEDS]
        ours = geometric_mean(seconds_to_goal(*run) for run in runs)
        cells = ["skipped", f"{ours:.2g} s", "", ""]
        if "FEYNTROP" in os.environ:
            *_, trial = feyntrop_result(graph, dimension, momentum, 10**5)
            peer = feyntrop_result(graph, dimension, momentum, int(10**5 * PEER_SECONDS / trial))
            theirs = seconds_to_goal(*peer)
            pull = abs(peer[0] - runs[0][0]) / (peer[1] ** 2 + runs[0][1] ** 2) ** 0.5
            cells = [f"{theirs:,.0f} s", cells[1], f"{theirs / ours:,.0f}", f"{pull:.1f}"]
        row("`" + graph.replace("|", "\\|") + "`", dimension, momentum, *cells)


if __name__ == "__main__":
    our_result(KITE, 3, 0, error=0.01)  # loads the libraries
    beside_feyntrop()
