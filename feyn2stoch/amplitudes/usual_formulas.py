# cython: boundscheck=False, wraparound=False
# distutils: extra_compile_args = -O2
"""The usual amplitudes as fields of JSON, quickly: positions, local vertices, and our own names.

They are the texts that `feynman.py` and `stochastic.py` give, but are joined from pieces that the
printers write only once. Cython compiles this file as it is.
"""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import cython

from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.factors import Function, Integration, Propagator
from feyn2stoch.amplitudes.formulas.printers import LATEX
from feyn2stoch.amplitudes.formulas.programs import SYMPY
from feyn2stoch.amplitudes.rules import Rules, time_symbol
from feyn2stoch.diagrams.graphs.content import content_of, power
from feyn2stoch.diagrams.graphs.graph import Graph

Texts = tuple[str, str]
"""For SymPy, and in LaTeX as it stands in JSON."""

_MOST_VERTICES, _MOST_EDGES = 60, 128  # the arrays below have room for these
# A factor is written in three ways: as the first for SymPy, as a later one, and in LaTeX.
_FIRST = cython.declare(cython.int, 0)
_LATER = cython.declare(cython.int, 1)
_IN_LATEX = cython.declare(cython.int, 2)
_WAYS = cython.declare(cython.int, 3)
COVARIANCE = cython.declare(cython.int, 0)
TREE = cython.declare(cython.int, 1)
NOISE = cython.declare(cython.int, 2)
UNORDERED = cython.declare(cython.int, 3)


def usual_writer(graph: Graph, rules: Rules) -> "Writer | None":
    if graph.given_names or graph.fields:
        return None
    v: cython.int
    w: cython.int
    valences: list[int] = [0] * (graph.legs + graph.order)
    for v, w in graph.edges:
        valences[v] += 1
        valences[w] += 1
    return writer_for(rules, graph.legs, tuple(sorted(valences[graph.legs :])))


@lru_cache(maxsize=64)
def writer_for(rules: Rules, legs: int, valences: tuple[int, ...]) -> Any:
    fits = 0 < len(valences) <= _MOST_VERTICES - legs and legs + sum(valences) <= 2 * _MOST_EDGES
    return Writer(rules, legs, valences) if fits and rules.are_usual else None


def _in_json(latex: str) -> str:
    return latex.replace("\\", "\\\\")


@cython.cfunc
@cython.exceptval(check=False)
def _gather(
    key: cython.int, alike: cython.int, keys: cython.p_int, powers: cython.p_int, count: cython.int
) -> cython.int:
    """Raise the power of a factor that is this one or `alike`, or add one. Give their new count."""
    i: cython.int
    for i in range(count):
        if keys[i] == key or keys[i] == alike:
            powers[i] += 1
            return count
    keys[count], powers[count] = key, 1
    return count + 1


@cython.final
@cython.cclass
class Writer:
    """For the graphs of one content. It appends the pieces of the fields to a `text`."""

    _shape: Graph
    _legs: cython.int
    _size: cython.int
    _names: tuple[str, ...]
    _opening: str
    _latex_opening: str
    _closing: str
    _factors: list[list[str]]  # by key, and then by power and way
    _times: dict[int, Texts]

    def __init__(self, rules: Rules, legs: int, valences: tuple[int, ...]) -> None:
        self._shape = Graph(legs, len(valences), (), fields=())
        self._legs, self._size, self._names = legs, self._shape.size, self._shape.names
        self._factors, self._times = [[] for _ in range((UNORDERED + 1) * self._size**2)], {}
        everywhere = [Integration(name, "space") for name in self._names[legs:]]
        frame = rules.amplitude(content_of(map(power, valences)), everywhere, [])
        self._opening = f', "amplitude": "{replace(frame, integrations=())}*Integral('
        self._latex_opening = f', "latex": "{_in_json(frame.latex)}'
        self._closing = "".join([f", {SYMPY.limits(i)}" for i in reversed(everywhere)]) + ')"'

    def graph(self, edges: tuple[tuple[int, int], ...], text: list[str]) -> None:
        v: cython.int
        w: cython.int
        keys = cython.declare(cython.int[128])
        powers = cython.declare(cython.int[128])
        factors: cython.int = 0
        for v, w in edges:  # parallel edges are all written the way of the first
            key, turned = self._key(COVARIANCE, v, w), self._key(COVARIANCE, w, v)
            factors = _gather(key, turned, keys, powers, factors)
        self._formulas(keys, powers, factors, "", "", text)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _key(self, kind: cython.int, v: cython.int, w: cython.int) -> cython.int:
        return (kind * self._size + v) * self._size + w

    @cython.cfunc
    def _formulas(
        self,
        keys: cython.p_int,
        powers: cython.p_int,
        count: cython.int,
        limits: str,
        integrals: str,
        text: list[str],
    ) -> cython.void:
        i: cython.int
        for i in range(count):
            text.append(self._factor(keys[i], powers[i], _LATER if i else _FIRST))
        text.append(limits + self._closing if limits else self._closing)
        text.append(self._latex_opening + integrals if integrals else self._latex_opening)
        for i in range(count):
            text.append(self._factor(keys[i], powers[i], _IN_LATEX))
        text.append('"')

    @cython.cfunc
    @cython.inline
    def _factor(self, key: cython.int, power: cython.int, way: cython.int) -> str:
        known: list[str] = self._factors[key]
        if len(known) < _WAYS * power:
            known = [text for n in range(power) for text in self._new_factor(key, n + 1)]
            self._factors[key] = known
        return known[_WAYS * (power - 1) + way]

    def _new_factor(self, key: int, count: int) -> list[str]:
        """In each of the ways."""
        kind, v, w = key // self._size**2, key // self._size % self._size, key % self._size
        factor: Function | Propagator = Function("C", (self._names[v], self._names[w]))
        if kind != COVARIANCE:
            times = time_symbol(self._shape, v), time_symbol(self._shape, w)
            ends = self._names[v], self._names[w]
            factor = Propagator(kind != TREE, *times, *ends, ordered=kind != UNORDERED)
        alone = Amplitude(Fraction(1), factors=((factor, count),))
        return [f"{self._opening}{alone}", f"*{alone}", f" {_in_json(alone.latex)}"]

    def _new_time(self, v: int, parent: int) -> Texts:
        time = Integration(time_symbol(self._shape, v), "time", time_symbol(self._shape, parent))
        limits, [integral] = SYMPY.limits(time), LATEX.integrals("time", [time])
        self._times[self._key(0, v, parent)] = piece = f", {limits}", f" {_in_json(integral)}"
        return piece

    def forest(
        self, hooks: tuple[int, ...], edges: tuple[tuple[int, int], ...], text: list[str]
    ) -> None:
        parent = cython.declare(cython.int[64])
        queue = cython.declare(cython.int[64])
        above = cython.declare(cython.ulonglong[64])  # the vertices that are surely later
        one: cython.ulonglong = 1
        v: cython.int
        w: cython.int
        i: cython.int
        count: cython.int = self._legs
        for v in range(self._legs):
            parent[v], queue[v], above[v] = -1, v, 0
        for v in range(self._legs, self._size):
            i, w = edges[hooks[v]]
            parent[v] = i + w - v
        keys = cython.declare(cython.int[128])
        powers = cython.declare(cython.int[128])
        factors: cython.int = 0
        limits, integrals = "", ""
        for i in range(self._size):
            for v in range(self._legs, self._size):
                if parent[v] == queue[i]:
                    w, queue[count] = queue[i], v
                    count += 1
                    above[v] = above[w] | one << w | (one << self._legs) - 1
                    factors = _gather(self._key(TREE, w, v), -1, keys, powers, factors)
                    time = self._times.get(self._key(0, v, w)) or self._new_time(v, w)
                    limits, integrals = time[0] + limits, integrals + time[1]
        for i in range(len(edges)):
            v, w = edges[i]
            v, w = min(v, w), max(v, w)
            if hooks[v] == i or hooks[w] == i:
                continue
            if v == w or w < self._legs:
                key = self._key(COVARIANCE, v, w)
            elif above[v] >> w & 1:
                key = self._key(NOISE, w, v)
            else:
                key = self._key(NOISE if above[w] >> v & 1 else UNORDERED, v, w)
            factors = _gather(key, key, keys, powers, factors)
        self._formulas(keys, powers, factors, limits, integrals, text)
