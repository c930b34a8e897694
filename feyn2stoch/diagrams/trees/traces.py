"""The power of N in a stochastic diagram of a matrix, from products of matrices.

The legs start as one trace. Each vertex takes the place of its tree edge with the product of its
other edges, in every order. A noise edge then splits a trace, tr(aXaY) → tr X tr Y, or joins two,
tr(aX) tr(aY) → tr(XY). No map is built and no face is followed, so this checks `maps/genus.py`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import count, permutations

from feyn2stoch.diagrams.graphs.graph import Graph

Word = tuple[int, ...]
"""A trace. Each letter is an open edge, named after the vertex that it leads to."""

Traces = tuple[Word, ...]


def index_loops_of_trees(graph: Graph) -> dict[int, Fraction]:
    """The chance of each number of empty traces at the end. It is the same for all the forests.

    >>> tadpole = Graph(2, 1, ((0, 2), (2, 2), (2, 1)))
    >>> {loops: str(chance) for loops, chance in index_loops_of_trees(tadpole).items()}
    {1: '1/3', 3: '2/3'}
    """
    neighbours = [next(iter(graph.bundles[leg])) for leg in range(graph.legs)]
    letters = [v if v >= graph.legs else min(v, leg) for leg, v in enumerate(neighbours)]
    traces = _contracted([tuple(letters)], {letter for letter in letters if letter < graph.legs})
    first, empty = _tidied(traces)
    ways = {first: Counter({empty: 1})}
    waiting = set(graph.internal)
    while waiting:
        v = min(waiting, key=lambda v: _edges_opened(graph, v, waiting))
        waiting.remove(v)
        ways = _grown(ways, graph, v, waiting)
    return {loops: Fraction(n, ways[()].total()) for loops, n in sorted(ways[()].items())}


def _edges_opened(graph: Graph, v: int, waiting: set[int]) -> float:
    """How many more letters there are once v is placed. A vertex with no letter has to wait."""
    reached = sum(len(edges) for w, edges in graph.bundles[v].items() if w not in waiting)
    onward = sum(len(edges) for w, edges in graph.bundles[v].items() if w in waiting - {v})
    return onward - reached if reached else float("inf")


def _grown(
    ways: dict[Traces, Counter[int]], graph: Graph, v: int, waiting: set[int]
) -> dict[Traces, Counter[int]]:
    """The edges that end at v get the letters −1, −2, …, and −1 is its tree edge."""
    ends = [graph.vertex_of(h ^ 1) for h in graph.half_edges[v]]
    onward = [w for w in ends if w in waiting]
    self_loops = ends.count(v) // 2
    noise = range(-2, -(len(ends) - len(onward) - self_loops) - 1, -1)
    twice = noise[len(noise) - self_loops :]
    products = Counter(permutations([*onward, *noise, *twice]))
    after: dict[Traces, Counter[int]] = defaultdict(Counter)
    for traces, counts in ways.items():
        fresh = count(-1, -1)
        words = [tuple(next(fresh) if letter == v else letter for letter in w) for w in traces]
        rest = _taken_out(words, -1)
        for product, times in products.items():
            left, empty = _tidied(_contracted([*words, product + rest], noise))
            for loops, n in counts.items():
                after[left][loops + empty] += n * times
    return after


def _taken_out(words: list[Word], letter: int) -> Word:
    """Remove a trace tr(aX) that holds the letter a, and give X."""
    word = next(word for word in words if letter in word)
    words.remove(word)
    place = word.index(letter)
    return word[place + 1 :] + word[:place]


def _contracted(words: list[Word], letters: Iterable[int]) -> list[Word]:
    for letter in letters:
        rest = _taken_out(words, letter)
        if letter in rest:
            place = rest.index(letter)
            words += [rest[:place], rest[place + 1 :]]
        else:
            words.append(rest + _taken_out(words, letter))
    return words


def _tidied(words: list[Word]) -> tuple[Traces, int]:
    """Turn each trace to its first rotation, and count the empty ones."""
    turned = [min(w[i:] + w[:i] for i in range(len(w))) for w in words if w]
    return tuple(sorted(turned)), len(words) - len(turned)
