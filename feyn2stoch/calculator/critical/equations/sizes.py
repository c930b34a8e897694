from __future__ import annotations

from feyn2stoch.calculator.critical.equations.time_orders import time_orders


def orders_up_to(flow, request):
    return [o for L in range(1, request.loops + 1) for o in time_orders(flow.rules, L)]
