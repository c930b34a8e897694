"""From the functions f_X = −m² ∂X/∂m² to the flow, as polynomials in the couplings and ε.

Each field has a mass of its own, which flows at the rate 2 − η. So D X = Σ_a (2 − η_a) f^a_X, and

    η = D B      β = −ε g/k + (η/2 on each leg of g) − D V
    z = 2 − η + D T      1/ν = 2 − (η/2 on each leg of a mass) + D Q

Each loop brings k vertices. η and z have a component along each of the masses, and 1/ν is a matrix
on those. For one field this is η = 2 f_B/(1 + f_B), and so on.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from feyn2stoch.calculator.critical.coefficients import FlowFunctions, FlowIntegrals
from feyn2stoch.calculator.critical.powers import CouplingFlow, CutPolynomials
from feyn2stoch.calculator.critical.request import USUAL_PRECISION, ExponentsRequest
from feyn2stoch.calculator.critical.sampling import check_duration
from feyn2stoch.calculator.critical.statics.actions import Valence
from feyn2stoch.calculator.critical.statics.integrals import StaticIntegral
from feyn2stoch.calculator.critical.statics.weights import FlowWeights, GraphWeights
from feyn2stoch.runtime.arrays import Reals, Signed

# As measured, at the usual precision.
_FOUR_LOOP_SECONDS = {"u": 1, "epsilon": 3}
_DEARER_PER_LOOP = {"u": 6, "epsilon": 14}
_WITHOUT_THE_VERTEX = 0.5


def loops_by_legs(valence: Valence, request: ExponentsRequest) -> dict[int, int]:
    """In ε, η and z need less of the vertex. Work of hours is refused."""
    check_duration(_seconds(valence, request), f"{request.loops} loops", request)
    vertex_loops = request.loops
    if not request.epsilon and set(request.series) <= {"eta", "z"}:
        vertex_loops = max(1, request.loops + 1 - valence.first_loop_of_eta)
    return {2: request.loops, int(valence): vertex_loops}


def _seconds(valence: Valence, request: ExponentsRequest) -> float:
    variable = request.variable
    seconds = _FOUR_LOOP_SECONDS[variable] * _DEARER_PER_LOOP[variable] ** (request.loops - 4)
    if valence == 3:
        seconds *= 20 * 8 ** (request.loops - 3)
    elif variable == "epsilon" and set(request.series) <= {"eta", "z"}:
        seconds *= _WITHOUT_THE_VERTEX
    return float(seconds * max(0.02, (USUAL_PRECISION / request.precision) ** 2))


def functions_of_actions(
    theories: Sequence[FlowWeights], powers: CutPolynomials, request: ExponentsRequest
) -> list[FlowFunctions]:
    """They share their integrals."""
    critical, epsilon, loops = request.critical, request.epsilon, theories[0].loops
    needed: dict[int, StaticIntegral] = {}  # by the place of its graph among those of a theory
    for place, weighted in enumerate(zip(*(theory.graphs for theory in theories))):
        if any(weight for each in weighted for weight in each.whole.values()):
            graph = weighted[0].graph
            functions = "V" if graph.legs > 2 else "BT" if "z" in request.series else "B"
            top = 0 if epsilon else loops[graph.legs] - graph.loops
            by_line = any(each.by_edge for each in weighted)
            needed[place] = StaticIntegral(graph, functions, critical, epsilon, top, by_line)
    integrals = FlowIntegrals(list(needed.values()))
    return [
        FlowFunctions(
            integrals,
            (_places(each, theory.graphs[n], theory, powers) for n, each in needed.items()),
            partial(flow_of, weights=theory, powers=powers),
        )
        for theory in theories
    ]


def _places(
    integral: StaticIntegral, weights: GraphWeights, theory: FlowWeights, powers: CutPolynomials
) -> Reals:
    """What each row of an integral adds to f."""
    lines, rows = integral.edges_of_rows, rows_of_f(theory)
    shares = [(0, line, 1.0, weights.whole) for line in range(len(lines))]
    for (mass, edge), weight in weights.by_edge.items():
        line = next(line for line, edges in enumerate(lines) if edge in edges)
        shares.append((mass, line, 1 / len(lines[line]), weight))
    orders = range(integral.top + 1)
    shape = len(theory.masses.basis), rows["Q"].stop, len(powers.terms)
    table = np.zeros((len(integral.functions), len(lines), len(orders), *shape))
    for mass, line, share, weight in shares:
        for name, components in rows.items():
            source = integral.functions.find("V" if name == "Q" else name)
            terms = weight.get("B" if name == "T" else name, {}) if source >= 0 else {}
            for (component, power), value in terms.items():
                places = [powers.place[*power, k] for k in orders]
                table[source, line, orders, mass, components[component], places] += share * value
    return table.reshape(-1, *shape)


def rows_of_f(weights: FlowWeights) -> dict[str, range]:
    """Where the components of each function stand."""
    masses, couplings = len(weights.masses.basis), len(weights.vertices.basis)
    ends = np.cumsum([0, masses, masses, couplings, masses * masses]).tolist()
    return dict(zip("BTVQ", map(range, ends, ends[1:])))


def flow_of(f: Reals, weights: FlowWeights, powers: CutPolynomials) -> CouplingFlow:
    """`f` has axes for the trials, the mass whose derivative it is, its rows, and its terms."""
    rows, masses, one = rows_of_f(weights), f.shape[1], powers.variable(None)
    two = 2 * np.eye(masses)[0, :, None] * one  # the first mass is the same for all the fields
    eta: Signed = np.zeros((len(f), masses, len(one)))

    def derivative(name: str) -> Signed:
        parts = powers.times((two - eta)[:, :, None], f[:, :, rows[name]])
        return np.asarray(parts.sum(axis=1))

    first_weight = powers.per_loop * weights.action.valence.first_loop_of_eta
    for _ in range(powers.top // first_weight):  # each step gains the loops with which η starts
        eta = derivative("B")

    couplings = np.array([powers.variable(i) for i in range(powers.couplings)])
    epsilon = powers.variable(powers.couplings)
    on_vertices = np.einsum("mij,jt->mit", weights.legs_of_vertices, couplings)
    beta = powers.times(on_vertices, eta[:, :, None]).sum(axis=1) - derivative("V")
    beta = beta - powers.times(epsilon, couplings) / powers.per_loop

    inverse_nu = derivative("Q").reshape(len(f), masses, masses, -1)
    inverse_nu = inverse_nu - np.einsum("mij,bmt->bijt", weights.legs_of_masses, eta)
    inverse_nu += 2 * np.eye(masses)[..., None] * one
    return CouplingFlow(beta, eta, two - eta + derivative("T"), inverse_nu)
