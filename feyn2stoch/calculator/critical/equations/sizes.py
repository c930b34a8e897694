"""List the time orders loop by loop, and refuse work of hours as soon as its size can be told."""

from __future__ import annotations

from collections.abc import Sequence

from feyn2stoch.calculator.critical.equations.time_orders import GraphRules, TimeOrder, time_orders
from feyn2stoch.calculator.critical.request import USUAL_PRECISION, ExponentsRequest
from feyn2stoch.calculator.critical.sampling import check_duration
from feyn2stoch.runtime import limits

# As measured for directed percolation.
_FASTER_GROWTH = 2  # of the ratio of the numbers of orders, from one loop to the next
_FOUR_LOOP_SECONDS = 0.004  # to start the integral of one order
_DEARER_PER_LOOP = 1.7
_TO_THE_USUAL_PRECISION = 30  # times the start, at four loops
_NOISIER_PER_LOOP = 4
_FEW = 100  # orders. The next loop is then listed at once, and tells more of the size.


def orders_up_to(rules: GraphRules, request: ExponentsRequest) -> list[TimeOrder]:
    orders, counts = list[TimeOrder](), [1]
    for loops in range(1, request.loops + 1):
        found = time_orders(rules, loops)
        orders += found
        counts.append(len(found))
        if len(found) > _FEW:
            _check_size(counts, request)
    return orders


def _check_size(counts: Sequence[int], request: ExponentsRequest) -> None:
    """`counts` has the number of orders at 0, 1, 2, … loops, as far as they are known."""
    count, ratio = float(counts[-1]), counts[-1] / max(counts[-2], 1)
    for _ in range(len(counts), request.loops + 1):
        ratio *= _FASTER_GROWTH
        count *= ratio
    beyond = request.loops - 4
    start = count * _FOUR_LOOP_SECONDS * _DEARER_PER_LOOP**beyond
    more = _TO_THE_USUAL_PRECISION * _NOISIER_PER_LOOP**beyond
    seconds = start * (1 + more * (USUAL_PRECISION / request.precision) ** 2)
    size = f"{request.loops} loops, with {limits.roughly(float(f'{count:.1g}'))} time orders,"
    check_duration(seconds, size, request)
