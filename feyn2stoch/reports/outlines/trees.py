"""Trees, and the solution that they add up to."""

from feyn2stoch.diagrams.generator.assignment import line_label
from feyn2stoch.listings.trees import TreeRequest, Trees, TreeTerm, request_of
from feyn2stoch.notation.numbers import write_range
from feyn2stoch.notation.theories import write_theory
from feyn2stoch.reports.elements import (
    Element,
    Fields,
    Heading,
    Math,
    Paragraph,
    Phrase,
    Phrases,
    joined,
)
from feyn2stoch.reports.outlines import phrases
from feyn2stoch.reports.outlines.diagrams import TREE_EDGE
from feyn2stoch.reports.outlines.theories import renamed_symbols

_TITLES = {
    "langevin": "The Langevin solution as trees",
    "free": "The Langevin solution about the free one",
    "interpolation": "The recursive trees of an observable",
}
_PARENTS = "The root is 0, and the parents are those of the vertices 1, 2, …. "
_EDGE: Phrases = ["A tree edge is ", TREE_EDGE, ". "]
_ODE: Phrases = [
    "A term is the tree's part in the solution of ",
    Math("φ′ = f(φ), φ(0) = 0", r"\phi'=f(\phi),\ \phi(0)=0"),
    ", with f and its derivatives taken at 0.",
]
_LEGENDS: dict[str, Phrases] = {
    "langevin": [
        *_EDGE,
        Math("Φ(t,x)", r"\Phi(t,x)"),
        " is the sum of count × term, and the noise ξ has covariance 2.",
    ],
    "equation": [
        Math("H[a,b](u)", "H_{ab}(u)"),
        " is the free response of a to a force on b, and ",
        Math("ξ[b]", r"\xi_b"),
        " is all the constant noise in the equation of b. The solution is the sum of count × term, "
        "with Itô's integrals.",
    ],
    "free": [
        *_EDGE,
        "The derivatives of V are taken on the free solution φ at that time and place.",
    ],
    "interpolation": [
        *_EDGE,
        "F and V are taken on the free field at their times, and differentiated by it at their "
        "points. The Gaussian means of the terms of order below p add up to ⟨F⟩ but for the rest ",
        Math("R_p", "R_p"),
        ". That is the mean of the terms of order p, with the weight ",
        Math("exp(−V)/Z", "e^{-V}/Z"),
        " on the field at their earliest time.",
    ],
    "rooted": [
        "α counts the recursive trees of a shape, N the plane trees, and S its symmetries. ",
        *_ODE,
    ],
}


def title(trees: TreeRequest) -> Heading:
    details = [f"order {write_range(trees.orders)}"]
    if names := trees.rules.theory.names:
        details.insert(0, f"for {names[trees.root]}")
    elif trees.kind in ("langevin", "free"):
        details.insert(0, write_theory(trees.rules.theory.valences))
    return Heading(
        "report", _TITLES.get(trees.kind, f"{trees.kind.capitalize()} trees"), joined(details)
    )


def tree_outline(tree: TreeTerm) -> list[Element]:
    details = [f"count {tree.count}"] if tree.kind == "langevin" else []
    rows: list[tuple[Phrase, Phrases]] = [("parents", [" ".join(map(str, tree.parents)) or "none"])]
    if tree.valences:
        rows.append(("valences", [" ".join(map(str, tree.valences))]))
    if tree.fields:
        rows.append(("fields", [" ".join(line_label(*line)[1:] for line in tree.fields)]))
    if tree.kind == "rooted":
        details = [f"α = {tree.alpha}", f"S = {tree.symmetry}", f"N = {tree.embeddings}"]
        rows.append(("integral", [tree.integral]))
    return [
        Heading("item", "tree", joined(details)),
        Fields([*rows, ("term", [tree.amplitude])], 0),
    ]


def ending(trees: Trees) -> list[Element]:
    kind = "equation" if request_of(trees).rules.theory.responses else trees.kind
    legend = [_PARENTS, *_LEGENDS.get(kind, _ODE), *renamed_symbols(request_of(trees).rules)]
    elements: list[Element] = [Paragraph(legend, "aside")]
    if trees.solution is not None:
        beyond = request_of(trees).orders.stop
        series = [Math("φ(t) = ", r"\phi(t)="), phrases.formula(trees.solution, rising=True)]
        elements.insert(0, Paragraph([*series, Math(f" + O(t^{beyond})", f"+O(t^{{{beyond}}})")]))
    return elements
