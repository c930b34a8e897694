"""Recursive, rooted and plane trees, with a univalent root as in the paper's section 3.2."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import product
from math import factorial, prod

TreeShape = tuple["TreeShape", ...]
"""A vertex, as the shapes of its children."""

_LEAF: TreeShape = ()
_SOURCE: TreeShape = ((),) * 1000  # it has no children either, and no vertex has so many leaves


@dataclass(frozen=True)
class Tree:
    """The root is 0, and `parents[i]` is the parent of vertex i + 1, which comes after it."""

    parents: tuple[int, ...]

    @property
    def order(self) -> int:
        return len(self.parents)

    @property
    def internal(self) -> range:
        return range(1, self.order + 1)

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        below: list[list[int]] = [[] for _ in range(self.order + 1)]
        for v, parent in enumerate(self.parents, 1):
            below[parent].append(v)
        return tuple(map(tuple, below))

    @cached_property
    def shapes(self) -> list[TreeShape]:
        """The subtree at each vertex, with its embedding and its labels forgotten."""
        shapes: list[TreeShape] = [()] * (self.order + 1)
        for v in range(self.order, -1, -1):
            shapes[v] = tuple(sorted((shapes[w] for w in self.children[v]), reverse=True))
        return shapes

    @property
    def symmetry(self) -> int:
        """S: the number of automorphisms."""
        return prod(factorial(n) for shape in self.shapes for n in Counter(shape).values())

    @property
    def embeddings(self) -> int:
        """N = Π (d − 1)! / S: the number of plane trees of this shape."""
        return prod(factorial(len(below)) for below in self.children) // self.symmetry

    @property
    def integral(self) -> Fraction:
        """The coefficient of t^p in the time integral: each vertex integrates t^{n−1} to t^n/n."""
        sizes = [1] * (self.order + 1)
        for v in reversed(self.internal):
            sizes[self.parents[v - 1]] += sizes[v]
        return Fraction(1, prod(sizes[1:]))

    @property
    def alpha(self) -> int:
        """α: the number of recursive trees of this shape."""
        return int(factorial(self.order) * self.integral / self.symmetry)


def recursive_trees(order: int, *, free_root: bool = False) -> Iterator[Tree]:
    """Each vertex hooks to any earlier one. Only a `free_root` takes more than the first."""
    choices = (range(0 if free_root or v == 0 else 1, v + 1) for v in range(order))
    return map(Tree, product(*choices))


def plane_trees(order: int) -> Iterator[Tree]:
    """Numbered depth first: a vertex hooks to the path from the last one to the root."""
    stack: list[tuple[int, ...]] = [(0,)] if order else [()]
    while stack:
        parents = stack.pop()
        if len(parents) == order:
            yield Tree(parents)
            continue
        path = [len(parents)]
        while parents[path[-1] - 1]:
            path.append(parents[path[-1] - 1])
        stack += [(*parents, v) for v in reversed(path)]


def rooted_trees(order: int, most_children: int | None = None) -> Iterator[Tree]:
    """Each shape once, from the chain to the bush, by Beyer and Hedetniemi's level sequences."""
    levels = list(range(1, order + 1))
    while True:
        last_at = {0: 0}
        parents = []
        for v, level in enumerate(levels, 1):
            parents.append(last_at[level - 1])
            last_at[level] = v
        if most_children is None or max(Counter(parents).values(), default=0) <= most_children:
            yield Tree(tuple(parents))
        deep = max((i for i, level in enumerate(levels) if level > 2), default=None)
        if deep is None:
            return
        for i in range(deep, order):
            levels[i] = levels[i - (deep + 1 - parents[deep])]


@cache
def count_rooted(order: int) -> int:
    """
    >>> [count_rooted(p) for p in range(1, 8)]
    [1, 1, 2, 4, 9, 20, 48]
    """
    counts = [0, 1]
    for n in range(1, order):
        sums = [sum(d * counts[d] for d in range(1, k + 1) if k % d == 0) for k in range(n + 1)]
        counts.append(sum(sums[k] * counts[n + 1 - k] for k in range(1, n + 1)) // n)
    return counts[max(order, 1)]


def langevin_trees(
    valences: Sequence[int], order: int
) -> Iterator[tuple[Tree, tuple[int, ...], int]]:
    """The trees of the Langevin solution: a vertex of valence d has d − 1 children or leaves.

    Each comes with its vertices' valences, and the number of plane trees that it stands for.
    """
    for tree in rooted_trees(order, max(max(valences, default=1) - 1, 1)):
        fitting = ([d for d in valences if d > len(tree.children[v])] for v in tree.internal)
        seen = set()
        for chosen in product(*fitting):
            shapes: list[TreeShape] = [()] * (order + 1)
            count = 1
            for v in reversed(tree.internal):
                leaves: list[TreeShape] = [_LEAF] * (chosen[v - 1] - 1 - len(tree.children[v]))
                shapes[v] = tuple(sorted([shapes[w] for w in tree.children[v]] + leaves))
                count *= factorial(len(shapes[v]))
                count //= prod(map(factorial, Counter(shapes[v]).values()))
                shapes[v] = shapes[v] or _SOURCE
            if (key := tuple(shapes[1:2])) not in seen:
                seen.add(key)
                yield tree, chosen, count
