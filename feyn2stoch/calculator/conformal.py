"""Borel–Leroy resummation with a conformal map, for terms that grow as k! (−rate)^k.

Divide term k by Γ(k + b + 1). The sum then converges but for a cut below −1/rate, and
w = (√(1 + rate t) − 1)/(√(1 + rate t) + 1) maps the cut plane onto a disc. There it is written as
(1 − w)^{−2p} times a polynomial in w, and integrated back (Le Guillou and Zinn-Justin, 1977).

Any b and p would do with all the terms. With few, each pair gets a doubt: how far its result moves
with the last two terms, and towards its neighbours (after Kompaniets and Panzer, arXiv:1705.06483).
The result is the mean over the pairs with least doubt, and the error adds their doubt and spread.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from scipy.special import gammaln, roots_genlaguerre

from feyn2stoch.runtime.arrays import Reals

MOST_TERMS = 16  # with more, floats lose more digits than the terms add
_LEROY = np.arange(0, 13.0)
_POWERS = np.arange(-1.5, 1.6, 0.25)
_BENDS = np.arange(0, 0.81, 0.1)
_NODES = 100
_SHARPNESS = 4  # a pair counts as its doubt to minus this power
_ROUNDING = 1e-9


@cache
def _laguerre() -> tuple[Reals, Reals]:
    """Nodes and weights for each b. The weights add up to 1."""
    nodes, weights = np.array([roots_genlaguerre(_NODES, b) for b in _LEROY]).transpose(1, 0, 2)
    return nodes, weights / weights.sum(axis=1, keepdims=True)


class Conformal:
    """The sum of a series, at any coupling. Its first `exact` terms are just added.

    A `bent` one has a third parameter q: the other terms, over their first power, are rewritten in
    x/(1 + qx). That moves away what is singular at large x, as an exponent is in low dimensions.
    """

    def __init__(
        self, coefficients: Sequence[float], rate: float, exact: int = 0, *, bent: bool = False
    ) -> None:
        self._rate, self._head = rate, list(coefficients[:exact])
        self._bends = tuple(_BENDS) if bent else (0.0,)
        rest = list(coefficients[exact:])
        while len(rest) > 1 and not rest[0]:
            self._head.append(rest.pop(0))
        k = np.arange(len(rest[:MOST_TERMS]))
        # With y = x/(1 + qx), x^j is y^j (1 − qy)^{−j}.
        binomials, gained = _expanded(k.astype(float)), np.abs(k - k[:, None])
        in_y = np.array([rest[:MOST_TERMS] @ (binomials * q**gained) for q in self._bends])
        shrunk = np.exp(gammaln(_LEROY[:, None] + 1) - gammaln(_LEROY[:, None] + k + 1))
        borel = in_y[:, None] * shrunk * (4 / rate) ** k
        self._in_disc = np.tensordot(borel, _in_powers_of_w(len(k)), (2, 1))

    def at(self, coupling: float) -> tuple[float, float]:
        """The value and its error."""
        head = sum(c * coupling**k for k, c in enumerate(self._head))
        if not (count := self._in_disc.shape[-1]):
            return head, abs(self._head[-1]) * coupling ** (len(self._head) - 1)
        integrals = _integrals(self._rate, coupling, count, self._bends)
        terms = self._in_disc * integrals * coupling ** len(self._head)
        sums = terms.sum(axis=-1)
        moved = np.maximum(np.abs(terms[..., -1]), np.abs(terms[..., -2:].sum(axis=-1)))
        slopes = (np.gradient(sums, axis=axis) for axis in range(3) if sums.shape[axis] > 1)
        doubts = moved + sum(map(np.abs, slopes)) + _ROUNDING * np.abs(terms).sum(axis=-1)
        counts = (doubts.min() / doubts) ** _SHARPNESS if doubts.min() else np.ones_like(doubts)
        mean = np.average(sums, weights=counts)
        spread = np.average((sums - mean) ** 2, weights=counts) ** 0.5
        return float(head + mean), float(np.average(doubts, weights=counts) + spread)


@cache
def _in_powers_of_w(count: int) -> Reals:
    """For each p and k, since t^k (1 − w)^{2p} is (4w/rate)^k (1 − w)^{2p − 2k}."""
    return np.array([_expanded(2 * np.arange(count) - 2 * p) for p in _POWERS])


@lru_cache(maxsize=64)
def _integrals(rate: float, coupling: float, count: int, bends: tuple[float, ...]) -> Reals:
    """Of w^n (1 − w)^{−2p}, for each q, b, p and n. They do not depend on the terms."""
    nodes, weights = _laguerre()
    root = np.sqrt(1 + rate * (coupling / (1 + np.array(bends) * coupling))[:, None, None] * nodes)
    powers = np.vander(((root - 1) / (root + 1)).ravel(), count, increasing=True)
    growth = np.exp(np.log((root + 1) / 2)[..., None] * (2 * _POWERS))
    return np.asarray(
        (weights[..., None] * growth).swapaxes(-1, -2) @ powers.reshape(*root.shape, count)
    )


def _expanded(powers: Reals) -> Reals:
    """Row k has the terms of w^k (1 − w)^{−powers[k]}."""
    rows = np.eye(len(powers))
    for k, power in enumerate(powers):
        steps = np.arange(len(powers) - k - 1)
        rows[k, k + 1 :] = np.cumprod((power + steps) / (steps + 1))
    return rows
