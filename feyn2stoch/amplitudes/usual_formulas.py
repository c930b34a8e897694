# cython: boundscheck=False, wraparound=False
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
_GATHERED = cython.declare(cython.int, -1)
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


@cython.final
@cython.cclass
class Writer:
    """For the graphs of one content."""

    _shape: Graph
    _legs: cython.int
    _size: cython.int
    _names: tuple[str, ...]
    _opening: Texts
    _closing: str
    _factors: list[dict[int, Texts]]  # by key, and then by power
    _times: dict[int, Texts]

    def __init__(self, rules: Rules, legs: int, valences: tuple[int, ...]) -> None:
        self._shape = Graph(legs, len(valences), (), fields=())
        self._legs, self._size, self._names = legs, self._shape.size, self._shape.names
        self._factors, self._times = [{} for _ in range((UNORDERED + 1) * self._size**2)], {}
        everywhere = [Integration(name, "space") for name in self._names[legs:]]
        frame = rules.amplitude(content_of(map(power, valences)), everywhere, [])
        self._opening = f"{replace(frame, integrations=())}*Integral(", _in_json(frame.latex)
        self._closing = "".join([f", {SYMPY.limits(i)}" for i in reversed(everywhere)]) + ")"

    def graph(self, edges: tuple[tuple[int, int], ...]) -> str:
        v: cython.int
        w: cython.int
        i: cython.int
        e: cython.int
        keys = cython.declare(cython.int[128])
        for e, (v, w) in enumerate(edges):
            keys[e] = self._key(COVARIANCE, v, w)
            turned: cython.int = self._key(COVARIANCE, w, v)
            for i in range(e):  # parallel edges are all written the way of the first
                if keys[i] == turned:
                    keys[e] = turned
        return self._formulas(keys, len(edges), "", "")

    @cython.cfunc
    @cython.exceptval(check=False)
    def _key(self, kind: cython.int, v: cython.int, w: cython.int) -> cython.int:
        return (kind * self._size + v) * self._size + w

    @cython.cfunc
    def _formulas(self, keys: cython.p_int, count: cython.int, limits: str, integrals: str) -> str:
        """Equal keys are gathered in a power, where the first of them stands."""
        for_sympy: list[str] = []
        in_latex: list[str] = []
        i: cython.int
        later: cython.int
        for i in range(count):
            key: cython.int = keys[i]
            if key == _GATHERED:
                continue
            power: cython.int = 1
            for later in range(i + 1, count):
                if keys[later] == key:
                    keys[later] = _GATHERED
                    power += 1
            known: dict[int, Texts] = self._factors[key]
            piece: Texts = known.get(power) or self._new_factor(key, power)
            for_sympy.append(piece[0])
            in_latex.append(piece[1])
        amplitude = f"{self._opening[0]}{'*'.join(for_sympy)}{limits}{self._closing}"
        latex = f"{self._opening[1]}{integrals} {' '.join(in_latex)}"
        return f', "amplitude": "{amplitude}", "latex": "{latex}"'

    def _new_factor(self, key: int, count: int) -> Texts:
        kind, v, w = key // self._size**2, key // self._size % self._size, key % self._size
        factor: Function | Propagator = Function("C", (self._names[v], self._names[w]))
        if kind != COVARIANCE:
            times = time_symbol(self._shape, v), time_symbol(self._shape, w)
            ends = self._names[v], self._names[w]
            factor = Propagator(kind != TREE, *times, *ends, ordered=kind != UNORDERED)
        alone = Amplitude(Fraction(1), factors=((factor, count),))
        self._factors[key][count] = piece = str(alone), _in_json(alone.latex)
        return piece

    def _new_time(self, v: int, parent: int) -> Texts:
        time = Integration(time_symbol(self._shape, v), "time", time_symbol(self._shape, parent))
        limits, [integral] = SYMPY.limits(time), LATEX.integrals("time", [time])
        self._times[self._key(0, v, parent)] = piece = f", {limits}", f" {_in_json(integral)}"
        return piece

    def forest(self, hooks: tuple[int, ...], edges: tuple[tuple[int, int], ...]) -> str:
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
        factors: cython.int = 0
        limits, integrals = "", ""
        for i in range(self._size):
            for v in range(self._legs, self._size):
                if parent[v] == queue[i]:
                    w, queue[count] = queue[i], v
                    count += 1
                    above[v] = above[w] | one << w | (one << self._legs) - 1
                    keys[factors] = self._key(TREE, w, v)
                    factors += 1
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
            keys[factors] = key
            factors += 1
        return self._formulas(keys, factors, limits, integrals)
