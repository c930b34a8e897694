"""Which of some indices are equal, and what becomes of that when a vertex is joined.

Indices that no term ever sets equal have different *colours*, as the three of an O(N)³ tensor do.
Each colour has a pattern of its own. These are few, so what happens to them is kept.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, chain, groupby, islice, permutations, product
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.connectivity import reached_from
from feyn2stoch.diagrams.indices.terms import FieldProduct, Scalar, Species, VertexTensor

_MOST_KEPT = 2**18
_MOST_SWAPS = 1000  # that are tried. Dropping the others only leaves some twins apart.

Pattern = tuple[int, ...]
"""A label for each of some indices. Equal labels are one index, and they count from 0."""

Swap = tuple[int, ...]
"""A new order of some fields."""


class Colour(NamedTuple):
    """`places[a]` says which indices of the species a have it, and `range` names their range."""

    range: str
    places: tuple[tuple[int, ...], ...]

    def pattern_of(self, fields: FieldProduct) -> Pattern:
        return relabelled(labels[place] for a, labels in fields for place in self.places[a])

    def counts(self, species: Iterable[int]) -> tuple[int, ...]:
        """How many indices of this colour each of some fields has."""
        return tuple(len(self.places[a]) for a in species)


def colours_of(species: Sequence[Species], terms: Iterable[FieldProduct]) -> list[Colour]:
    indices = [(a, place) for a, each in enumerate(species) for place in range(len(each.ranges))]
    number = {index: n for n, index in enumerate(indices)}
    links = {(number[a, place], number[species[a].conjugate, place]) for a, place in indices}
    for term in terms:
        labelled = [(i, number[a, place]) for a, labels in term for place, i in enumerate(labels)]
        links |= {(m, n) for (i, m), (j, n) in product(labelled, repeat=2) if i == j}
    colours = []
    for members in sorted({tuple(sorted(reached_from(n, links))) for n in number.values()}):
        own = [indices[n] for n in members]
        places = tuple(tuple(place for b, place in own if b == a) for a in range(len(species)))
        first_species, first_place = own[0]
        colours.append(Colour(species[first_species].ranges[first_place], places))
    return colours


def is_blind(colours: Sequence[Colour], sizes: Sequence[Scalar], tensor: VertexTensor) -> bool:
    """Whether there are several colours, and the tensor stays the same if they change places."""
    shapes = {tuple(map(len, colour.places)) for colour in colours}
    if len(colours) < 2 or len(shapes) > 1 or any(size != sizes[0] for size in sizes):
        return False
    weights = {}
    for species, ways in tensor.ways.items():
        for fields, weight, rest in ways:
            if rest is not None:
                return False
            weights[species, tuple(colour.pattern_of(fields) for colour in colours)] = weight
    return all(
        weights.get((species, other), 0) == weight
        for (species, patterns), weight in weights.items()
        for other in ((*patterns[1:], patterns[0]), (patterns[1], patterns[0], *patterns[2:]))
    )


def relabelled(labels: Iterable[int]) -> Pattern:
    new: dict[int, int] = {}
    return tuple([new.setdefault(label, len(new)) for label in labels])


def indices_of(counts: Sequence[int], fields: Iterable[int]) -> tuple[int, ...]:
    """Where the indices of some fields stand in a pattern. Field i has `counts[i]` of them."""
    starts = [0, *accumulate(counts)]
    return tuple(chain.from_iterable(range(starts[i], starts[i + 1]) for i in fields))


class Joining(dict[Pattern, tuple[Pattern, int]]):
    """Some indices are `added` to a pattern, and those `first` are set equal to those `second`.

    Only the ones that are `left` stay, in that order. This table has what each pattern becomes,
    and how many classes of equal indices are closed. It fills itself as it is read.
    """

    def __init__(self, added: Pattern, first: Pattern, second: Pattern, left: Pattern) -> None:
        self._added, self._pairs, self._left = added, list(zip(first, second)), left

    def __missing__(self, pattern: Pattern) -> tuple[Pattern, int]:
        labels = [*pattern, *(len(pattern) + label for label in self._added)]
        for i, j in self._pairs:
            kept, lost = labels[i], labels[j]
            labels = [kept if label == lost else label for label in labels]
        left = relabelled(labels[i] for i in self._left)
        self[pattern] = left, len(set(labels)) - len(set(left))
        return self[pattern]


joining = lru_cache(maxsize=_MOST_KEPT)(Joining)


class Twins:
    """Fields of one group may change places. Of all the patterns that then arise, one is chosen.

    `groups` has that of each field, and `counts` has those of each colour.
    """

    def __init__(self, groups: Sequence[object], counts: Sequence[tuple[int, ...]]) -> None:
        runs = [list(run) for _, run in groupby(range(len(groups)), groups.__getitem__)]
        self._counts, self._group_of_index = counts, None
        if len(counts) == 1 and max(counts[0], default=0) <= 1:
            self._group_of_index = tuple(run[0] for run in runs for i in run if counts[0][i])
        elif counts:
            every = product(*(islice(permutations(run), _MOST_SWAPS) for run in runs))
            self._swaps = _swaps(tuple(tuple(chain(*each)) for each in islice(every, _MOST_SWAPS)))

    def least(self, patterns: Sequence[Pattern]) -> tuple[Pattern, ...]:
        if not patterns:
            return ()
        if self._group_of_index is not None:
            return (_sorted_by_classes(patterns[0], self._group_of_index),)
        swaps, chosen = self._swaps, []
        for colour in zip(patterns, self._counts):
            least, swaps = swaps[colour]
            chosen.append(least)
        return tuple(chosen)

    def least_of_any_colour(self, patterns: Sequence[Pattern]) -> tuple[Pattern, ...]:
        """The colours may change places too. A few twins stay apart, which is quicker."""
        return tuple(sorted(self.least(sorted(patterns))))


class _Swaps(dict[tuple[Pattern, tuple[int, ...]], tuple[Pattern, "_Swaps"]]):
    """For a pattern and its counts, the least pattern that they make, and those that make it."""

    def __init__(self, swaps: tuple[Swap, ...]) -> None:
        self._all = swaps

    def __missing__(self, colour: tuple[Pattern, tuple[int, ...]]) -> tuple[Pattern, _Swaps]:
        made = [_swapped(*colour, swap) for swap in self._all]
        least = min(made)
        best = tuple(swap for swap, each in zip(self._all, made) if each == least)
        self[colour] = least, _swaps(best)
        return self[colour]


_swaps = lru_cache(maxsize=_MOST_KEPT)(_Swaps)


@lru_cache(maxsize=_MOST_KEPT)
def _swapped(pattern: Pattern, counts: tuple[int, ...], swap: Swap) -> Pattern:
    return relabelled(pattern[i] for i in indices_of(counts, swap))


def _sorted_by_classes(pattern: Pattern, groups: Sequence[int]) -> Pattern:
    """With one index to a field, all that matters of a class is which groups its members are in."""
    classes: dict[int, list[int]] = defaultdict(list)
    for label, group in zip(pattern, groups):
        classes[label].append(group)
    in_order = enumerate(sorted(classes.values()))
    members = sorted((group, label) for label, own_groups in in_order for group in own_groups)
    return tuple(label for _, label in members)
