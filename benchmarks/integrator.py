"""The continuum integrator beside feyntrop and pySecDec, as CPU time × error² on one core.

FEYNTROP names feyntrop's program (github.com/michibo/feyntrop). Without it that column is skipped.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, redirect_stdout
from fractions import Fraction
from math import gamma, inf, pi
from pathlib import Path
from statistics import fmean, geometric_mean

from timing import header, row

os.environ["OMP_NUM_THREADS"] = "1"

import feyn2stoch
from feyn2stoch.diagrams.forests.spanning import forest_classes
from feyn2stoch.integration.runs import COPIES, sampled, started
from feyn2stoch.integration.tuning import Effort
from feyn2stoch.listings.diagram import chosen_graphs
from feyn2stoch.models.catalog import read_problem
from feyn2stoch.models.continuum.integrands.proper_times import ProperTimes
from feyn2stoch.models.continuum.space import Space
from feyn2stoch.runtime.options import Given

GOAL = 1e-4  # one standard error, relative
PEER_SECONDS = 3
POINTS = 2**13
SEEDS = range(2)
ROUGHER = 2  # the slowest rows stop at this many times the goal, which understates Sobol's gain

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
        error = GOAL if dimension == 2 or graph in (KITE, PRISM) else ROUGHER * GOAL
        runs = [our_result(graph, dimension, momentum, seed=seed, error=error) for seed in SEEDS]
        ours = geometric_mean(seconds_to_goal(*run) for run in runs)
        cells = ["skipped", f"{ours:.2g} s", "", ""]
        if "FEYNTROP" in os.environ:
            *_, trial = feyntrop_result(graph, dimension, momentum, 10**5)
            peer = feyntrop_result(graph, dimension, momentum, int(10**5 * PEER_SECONDS / trial))
            theirs = seconds_to_goal(*peer)
            pull = abs(peer[0] - runs[0][0]) / (peer[1] ** 2 + runs[0][1] ** 2) ** 0.5
            cells = [f"{theirs:,.0f} s", cells[1], f"{theirs / ours:,.0f}", f"{pull:.1f}"]
        row("`" + graph.replace("|", "\\|") + "`", dimension, momentum, *cells)


def beside_pysecdec():
    """Its time to write and compile its library is given apart."""
    sys.path.insert(0, str(Path(__file__).parent.parent / "examples"))
    import to_pysecdec

    [diagram] = feyn2stoch.enumerate_diagrams(graph=KITE)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(sys.stderr):
        start = time.perf_counter()
        to_pysecdec.build(diagram.graph)
        built = time.perf_counter()
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])
        value, error = to_pysecdec.integrate(diagram.graph, GOAL)
        seconds = time.perf_counter() - built
    header("program", "to build", "to integrate", "relative error", "seconds to 1e-4")
    for name, building, run in (
        ("pySecDec", f"{built - start:.0f} s", (value, error, seconds)),
        ("ours", "", our_result(KITE, 3, 0)),
    ):
        row(
            name,
            building,
            f"{run[2]:.2g} s",
            f"{run[1] / run[0]:.1e}",
            f"{seconds_to_goal(*run):.2g}",
        )


def cost_of_a_sample(**options):
    """The mean CPU time over the blocks of φ⁴'s two-leg 1PI graphs of order 5, in d = 2."""
    stochastic = options.pop("stochastic", False)
    chosen = {"order": "5-5", "one_pi": True, "no_tadpoles": True, "dim": 2, "momentum": 0}
    problem = read_problem(Given({"model": "continuum"} | chosen | options))
    space = Space(Fraction(2), Fraction(1), Fraction(0), (inf, inf))
    seconds = []
    for diagram in chosen_graphs(problem.job):
        values, weight = [problem.model.feynman(diagram.graph, None)], 1
        if stochastic:  # some of its forests stand for all
            forests = [forest for forest, _ in forest_classes(diagram.graph)]
            values = list(problem.model.stochastic(forests[::10], None))
            weight = len(forests) / len(values)
        runs = [
            started(ProperTimes(block, space), 0, 0, Effort(2048, 1))
            for value in values
            for product in value.terms
            for block in product.blocks
        ]
        start = time.process_time()
        for run in runs:
            sampled(run, 0, POINTS)
        seconds.append(weight * (time.process_time() - start) / (POINTS * COPIES))
    return fmean(seconds)


def dynamics():
    header("order 5", "a sample of a graph", "÷ static")
    static = cost_of_a_sample()
    for name, options in {
        "static": {},
        "`--times 1,0`": {"times": "1,0"},
        "`--response --times 1,0`": {"times": "1,0", "response": True},
        "`--frequency 1`": {"frequency": 1},
        "`--times 1,0`, a sample of each class of forests": {"times": "1,0", "stochastic": True},
    }.items():
        seconds = cost_of_a_sample(**options) if options else static
        row(name, f"{1e6 * seconds:.2f} µs", f"{seconds / static:.2f}")


if __name__ == "__main__":
    our_result(KITE, 3, 0, error=0.01)  # loads the libraries
    dynamics()
    beside_feyntrop()
    beside_pysecdec()
