"""The paper's second proof (section 6) in zero dimensions.

Between its times the free field is an Ornstein–Uhlenbeck process, with generator L = ∂² − m²φ∂.
A wait that k tree edges span integrates to (k m² − L)⁻¹, which takes polynomials to polynomials.
Summed over the recursive trees, one more vertex is the operator K = −V′ ∂ (−L)⁻¹ (1 − μ), where μ
is the Gaussian mean. So the term of order q is μ(K^q F), and the rest R_p is ⟨K^p F⟩.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import perm

from feyn2stoch.diagrams.graphs.content import Content, half_edges_of, power, with_one_more
from feyn2stoch.diagrams.maps.counting import count_pairings
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.values import Combination
from feyn2stoch.runtime.progress import tracked

InTheField = dict[int, Fraction]


def _wait(polynomial: InTheField, edges: int, mass2: Fraction | int = 1) -> InTheField:
    """Solve (edges × m² − L) p = polynomial from the top degree down. With no edge, skip φ⁰."""
    solution: InTheField = {}
    for n in range(max(polynomial, default=0), -1 if edges else 0, -1):
        if known := polynomial.get(n, 0) + (n + 2) * (n + 1) * solution.get(n + 2, 0):
            solution[n] = Fraction(known) / ((edges + n) * mass2)
    return solution


def _gaussian_mean(polynomial: InTheField) -> Fraction:
    return sum((c * count_pairings(n) for n, c in polynomial.items()), Fraction(0))


def _with_vertex(
    by_content: dict[Content, InTheField], valences: Sequence[int], children: int
) -> dict[Content, InTheField]:
    """Multiply by the derivative of φ^d / d that a vertex with these children bears."""
    grown: dict[Content, InTheField] = defaultdict(lambda: defaultdict(Fraction))
    for content, polynomial in by_content.items():
        for d in (d for d in valences if d > children):
            target = grown[with_one_more(content, power(d))]
            for n, c in polynomial.items():
                target[n + d - 1 - children] += c * perm(d - 1, children)
    return grown


def _means(by_content: dict[Content, InTheField], degree: int) -> dict[Content, Combination[int]]:
    """Values as in the point model: the power of 1/m² follows from counting half-edges."""
    return {
        content: Combination({(half_edges_of(content) + degree) // 2: mean})
        for content, polynomial in by_content.items()
        if (mean := _gaussian_mean(polynomial))
    }


def tree_values(
    tree: Tree, degree: int, valences: Sequence[int]
) -> dict[Content, Combination[int]]:
    """What one recursive tree adds to ⟨φ^degree⟩, without the couplings and their sign."""
    spanning = len(tree.children[0])
    if spanning > degree:
        return {}
    by_content: dict[Content, InTheField] = {
        (): {degree - spanning: Fraction(perm(degree, spanning))}
    }
    for v in tree.internal:
        waited = {
            content: _wait(polynomial, spanning) for content, polynomial in by_content.items()
        }
        by_content = _with_vertex(waited, valences, len(tree.children[v]))
        spanning += len(tree.children[v]) - 1
    return _means(by_content, degree)


def summed_values(
    degree: int, valences: Sequence[int], order: int
) -> dict[Content, Combination[int]]:
    """The same, summed over all the trees of each order by the operator K."""
    by_content: dict[Content, InTheField] = {(): {degree: Fraction(1)}}
    values = _means(by_content, degree)
    for _ in tracked("Orders of the interpolation", range(order)):
        slopes = {content: _slope(polynomial, 1) for content, polynomial in by_content.items()}
        by_content = _with_vertex(slopes, valences, 0)
        values |= _means(by_content, degree)
    return values


def _slope(polynomial: InTheField, mass2: Fraction | int) -> InTheField:
    """∂ (−L)⁻¹ (1 − μ)."""
    return {n - 1: n * c for n, c in _wait(polynomial, 0, mass2).items()}


def rest_polynomials(
    observable: InTheField, mass2: Fraction, couplings: Mapping[int, Fraction]
) -> Iterator[InTheField]:
    """K F, K² F, …, whose means in the interacting theory are R_1, R_2, …."""
    polynomial = observable
    while True:
        slope = _slope(polynomial, mass2)
        polynomial = defaultdict(Fraction)
        for d, g in couplings.items():
            for n, c in slope.items():
                polynomial[n + d - 1] -= g * c
        yield polynomial
