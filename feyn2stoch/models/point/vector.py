"""The routes without diagrams in zero dimensions, for a field with N components and m² = 1.

The interpolation acts on polynomials in dot products of φ, of the unit vector e along the legs, and
of one spare vector for each tree edge that is still open. See `interpolation.py` for its steps.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import prod

from feyn2stoch.choices.costs import check_recursion
from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.cumulants import cumulant
from feyn2stoch.diagrams.graphs.content import (
    Content,
    Kind,
    by_valence,
    content_of,
    contents,
    kinds_of,
    order_of,
    power,
    with_one_less,
    with_one_more,
)
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.runtime.progress import tracked

_FIELD, _UNIT = -1, -2  # the spare vectors are numbered as the tree's vertices are

IndexPairs = tuple[tuple[int, int], ...]
"""A product of dot products."""
InvariantTensor = dict[IndexPairs, Fraction]


def recursion(selection: Selection, components: int | Fraction) -> dict[Content, Fraction]:
    """Schwinger–Dyson: M_n = (n − 1) M_{n−2} + Σ g ⟨φ₁^n (φ·φ)^{d/2−1}⟩, with M_n = ⟨φ₁^n⟩.

    The sign of the couplings is left out. By symmetry a factor φ·φ turns M_n into
    M_{n+2} (N + n)/(n + 1).
    """
    valences, legs, most = selection.valences, selection.legs, selection.most_vertices
    contents_up_to = [c for p in range(most + 1) for c in contents(selection.theory.kinds, p)]
    check_recursion(selection, len(contents_up_to), "the recursion")
    moments: dict[Content, list[Fraction]] = {}

    def with_vertex(content: Content, d: int, n: int, squares: int) -> Fraction:
        fewer = moments[with_one_less(content, power(d))][n // 2 + squares]
        return fewer * prod(Fraction(components + k, k + 1) for k in range(n, n + 2 * squares, 2))

    for content in tracked("The recursion", contents_up_to):
        row = moments[content] = [Fraction(not content)]
        highest = max(legs, 2) + (most - order_of(content)) * (max(valences, default=2) - 2)
        for n in range(2, highest + 1, 2):
            vertices = sum(with_vertex(content, d, n, d // 2 - 1) for d in by_valence(content))
            row.append((n - 1) * row[-1] + vertices)
    if legs % 2:
        return {}
    if not legs:  # g ∂ log Z = ⟨g (φ·φ)^{d/2}⟩ / d
        firsts = {content: min(by_valence(content).items()) for content in moments if content}
        return {c: with_vertex(c, d, 0, d // 2) / (d * n) for c, (d, n) in firsts.items()}
    if selection.filters.connected:
        return _cumulant(moments, legs)
    return {content: row[legs // 2] for content, row in moments.items()}


def _cumulant(moments: dict[Content, list[Fraction]], legs: int) -> dict[Content, Fraction]:
    def moment(some: Kind) -> dict[Content, Fraction]:
        return {} if len(some) % 2 else {c: row[len(some) // 2] for c, row in moments.items()}

    def times(first: Content, second: Content) -> Content | None:
        both = content_of([*kinds_of(first), *kinds_of(second)])
        return both if both in moments else None

    return cumulant(power(legs), moment, times)


def _monomial(pairs: Iterable[Sequence[int]]) -> IndexPairs:
    return tuple(sorted((min(pair), max(pair)) for pair in pairs if max(pair) != _UNIT))


def _derivative(tensor: InvariantTensor, along: int) -> InvariantTensor:
    """Put the spare vector in the place of each φ."""
    found: InvariantTensor = defaultdict(Fraction)
    for monomial, c in tensor.items():
        for pair, count in Counter(monomial).items():
            if _FIELD in pair:
                rest = list(monomial)
                rest.remove(pair)
                changed = _monomial([*rest, (along, sum(pair) - _FIELD)])
                found[changed] += c * count * pair.count(_FIELD)
    return found


def _contracted(tensor: InvariantTensor, spare: int, components: int | Fraction) -> InvariantTensor:
    """Sum over the index of a spare vector that stands twice in each term."""
    found: InvariantTensor = defaultdict(Fraction)
    for monomial, c in tensor.items():
        rest = [pair for pair in monomial if spare not in pair]
        if (spare, spare) in monomial:
            found[_monomial(rest)] += c * components
        else:
            partners = [sum(pair) - spare for pair in monomial if spare in pair]
            found[_monomial([*rest, partners])] += c
    return found


def _degree(monomial: IndexPairs) -> int:
    return sum(pair.count(_FIELD) for pair in monomial)


def _wait(tensor: InvariantTensor, edges: int, components: int | Fraction) -> InvariantTensor:
    """Solve (edges − ∇² + φ·∇) p = tensor from the top degree down.

    With no edge the constant term is left as it is, and is then the Gaussian mean.
    """
    known, spare = defaultdict(Fraction, tensor), 0
    solution: InvariantTensor = {}
    for degree in range(max(map(_degree, tensor), default=0), -1, -1):
        layer = {m: c / (edges + degree or 1) for m, c in known.items() if _degree(m) == degree}
        solution |= layer
        twice = _derivative(_derivative(layer, spare), spare)
        for monomial, c in _contracted(twice, spare, components).items():
            known[monomial] += c
    return solution


def _with_vertex(
    by_content: dict[Content, InvariantTensor],
    selection: Selection,
    components: int | Fraction,
    *,
    vertex: int,
    children: Sequence[int],
) -> dict[Content, InvariantTensor]:
    grown: dict[Content, InvariantTensor] = defaultdict(lambda: defaultdict(Fraction))
    for d in selection.valences:
        force = {_monomial([(vertex, _FIELD), *[(_FIELD, _FIELD)] * (d // 2 - 1)]): Fraction(1)}
        for child in children:
            force = _derivative(force, child)
        for content, tensor in by_content.items():
            target = grown[with_one_more(content, power(d))]
            for (first, a), (second, b) in product(tensor.items(), force.items()):
                for monomial, c in _contracted({first + second: a * b}, vertex, components).items():
                    target[monomial] += c
    return grown


def _means(
    by_content: dict[Content, InvariantTensor], components: int | Fraction
) -> dict[Content, Fraction]:
    means = {c: _wait(tensor, 0, components).get(()) for c, tensor in by_content.items()}
    return {content: mean for content, mean in means.items() if mean}


def _observable(selection: Selection) -> InvariantTensor:
    return {((_UNIT, _FIELD),) * selection.legs: Fraction(1)}


def tree_values(
    tree: Tree, selection: Selection, components: int | Fraction
) -> dict[Content, Fraction]:
    """What one recursive tree adds to ⟨φ₁^legs⟩, without the couplings and their sign."""
    root, spanning = _observable(selection), len(tree.children[0])
    for child in tree.children[0]:
        root = _derivative(root, child)
    grown: dict[Content, InvariantTensor] = {(): root}
    for v in tree.internal:
        waited = {content: _wait(tensor, spanning, components) for content, tensor in grown.items()}
        grown = _with_vertex(waited, selection, components, vertex=v, children=tree.children[v])
        spanning += len(tree.children[v]) - 1
    return _means(grown, components)


def summed_values(selection: Selection, components: int | Fraction) -> dict[Content, Fraction]:
    """The same, summed over all the trees of each order."""
    by_content: dict[Content, InvariantTensor] = {(): _observable(selection)}
    values = _means(by_content, components)
    for _ in tracked("Orders of the interpolation", range(selection.most_vertices)):
        slopes = {c: _derivative(_wait(t, 0, components), 1) for c, t in by_content.items()}
        by_content = _with_vertex(slopes, selection, components, vertex=1, children=())
        values |= _means(by_content, components)
    return values
