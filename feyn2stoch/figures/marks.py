"""The arrow or the cross of an edge goes where there is room for it."""

from collections.abc import Sequence
from itertools import chain

from feyn2stoch.figures.curves import Curve, point_at
from feyn2stoch.figures.nearness import nearest, points_along

MARK_ROOM = 0.3  # between the centre of a mark and a vertex, a crossing or another mark
_EDGE_ROOM = 0.15  # and another edge
_PLACES = (0.5, 0.44, 0.56, 0.38, 0.62, 0.32, 0.68, 0.26, 0.74, 0.18, 0.82)


def mark_places(curves: Sequence[Curve], fixed: list[complex]) -> tuple[list[float], float]:
    """The middle of each edge, or the nearest place with room. Also the least room that is left.

    `fixed` are the vertices and the crossings.
    """
    paths = [points_along(curve, 0.08) for curve in curves]
    places, rooms = [0.5] * len(curves), [-1.0] * len(curves)
    marks = [point_at(curve, 0.5)[0] for curve in curves]
    for _ in range(2):  # a mark that has moved may have made room for an earlier one
        for e, curve in enumerate(curves):
            spots = fixed + marks[:e] + marks[e + 1 :]
            other_edges = list(chain(*paths[:e], *paths[e + 1 :]))
            rooms[e] = -1
            for place in _PLACES:
                mark = point_at(curve, place)[0]
                beside = nearest(other_edges, mark) * MARK_ROOM / _EDGE_ROOM
                room = round(min(nearest(spots, mark), beside, MARK_ROOM), 6)
                if room > rooms[e]:
                    places[e], marks[e], rooms[e] = place, mark, room
                if room == MARK_ROOM:
                    break
        if set(places) == {0.5}:
            break
    return places, min(rooms)
