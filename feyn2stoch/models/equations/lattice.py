"""Any theory on a lattice, as a sum over the momenta of each diagram."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property, partial, reduce
from math import inf, prod
from operator import add
from typing import NamedTuple

import numpy as np

from feyn2stoch.amplitudes.rates import routing_of
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.integration.estimates import ErrorSource, Goal, Sampled
from feyn2stoch.integration.integrand import CubeMean
from feyn2stoch.integration.runs import Run
from feyn2stoch.integration.sharing import integrate
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.equations.grids import Grid, one_momentum
from feyn2stoch.models.equations.integrand import WaveDiagram, flows_of
from feyn2stoch.models.equations.linear import in_floats
from feyn2stoch.models.equations.model import (
    ENTRY_SECONDS,
    MOST_ENTRIES,
    STEP_SECONDS,
    USUAL_ROUNDING,
    InFloats,
)
from feyn2stoch.models.equations.stability import (
    Spectrum,
    bare_fields,
    drives_a_still_mode,
    fields_without_derivatives,
    spectrum_of,
)
from feyn2stoch.models.equations.vertices import Choice, kind_at
from feyn2stoch.models.equations.waves import Waves
from feyn2stoch.models.model import DIAGRAM_ROUTES
from feyn2stoch.models.sweeps import adds_to, as_asked
from feyn2stoch.models.tensors.times import NODES
from feyn2stoch.models.values import Combination, Finished, Plain, single, with_its_rounding
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.errors import InputError, plural
from feyn2stoch.runtime.progress import tracked
from feyn2stoch.theory.derivatives import axis_of, is_even
from feyn2stoch.theory.field_theory import FieldTheory

# Rough seconds, which are nominal, so that a result does not depend on the machine.
QUICK_SUM, _ALL_SUMS, _ALL_SAMPLES = 4.0, 20.0, 60.0
SAMPLED_SUM = 0.2
_WAVE_SECONDS, _MERGING_SECONDS, _BASIS_SECONDS = 1.5e-8, 1.5e-7, 2e-5
_MERGED = 8  # waves that share their time integrals, at the least
_AT_ONCE, _USUAL_BATCH = 2**20, 2**11


class WaveSum(NamedTuple):
    """Over the momenta of a graph. With tree edges `below`, it is a stochastic diagram."""

    graph: Graph
    below: frozenset[int] | None
    choices: tuple[Choice, ...]


class _BatchCost(NamedTuple):
    """The seconds of a batch and of each wave in it, and the most waves that fit in one."""

    batch: float
    each: float
    most_waves: int


class Places(NamedTuple):
    """The lattice's `lengths`, and the `sites` of the legs or else their `momenta`."""

    lengths: tuple[float, ...]
    sites: tuple[tuple[int, ...], ...] = ()
    momenta: tuple[tuple[Fraction, ...], ...] = ()


class ByWaves(InFloats[Combination[WaveSum]]):
    """A sum is exact where that is quick, and is else sampled to the `wanted` precision."""

    description = "lattice"

    def __init__(
        self,
        action: FieldTheory,
        job: Job,
        dynamics: Dynamics,
        places: Places,
        wanted: float,
        seed: int,
    ) -> None:
        super().__init__(action, job, dynamics)
        self.places, self._wanted, self._seed = places, wanted, seed
        self._highest = job.orders[-1]
        self.routes = (
            DIAGRAM_ROUTES if dynamics.is_static and not job.theory.responses else ("stochastic",)
        )
        self.legs_alike &= len(set(places.sites or places.momenta)) <= 1
        shapes = (job.observable and job.observable.shapes) or {}
        self._at_legs = {fields: in_floats(table) for fields, table in shapes.items()}
        """The derivatives of an observable."""
        self._sees_uniform_fields = not job.observable or any(
            fields not in shapes or fields_without_derivatives(fields, shapes[fields])
            for fields in filter(None, job.observable.terms)
        )
        names = {d.name for table in shapes.values() for shape in table for d in shape}
        names |= action.derivative_names
        axes = {name: axis for name in names if (axis := axis_of(name)) is not None}
        for name, axis in sorted(axes.items()):
            if axis >= len(places.lengths):
                raise InputError(
                    f"{name}() is along the axis {axis + 1}, and the lattice has "
                    f"{plural(len(places.lengths), 'axis', 'axes')}. Use --size, such as 4x4."
                )
        odd = {axis for name, axis in axes.items() if not is_even(name)}
        self.mirrored = tuple(axis not in odd for axis in range(len(places.lengths)))
        self.exactly: set[WaveSum] = set()
        """Those that must not be sampled."""
        self._values: dict[WaveSum, Plain | Sampled] = {}
        self._on_one_site: dict[bool, Signed] = {}

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum_of(self.numbers.linear, self.places.lengths, self.mirrored)

    def why_no_series(self) -> str | None:
        spectrum, dynamics, places = self.spectrum, self.dynamics, self.places
        if dynamics.start is not None:
            return None
        at = f"at the momentum {','.join(f'{k:.4g}' for k in spectrum.wave)}"
        if spectrum.slowest <= 0:
            kind = "unstable" if spectrum.slowest else "marginal"
            return f"the free part is {kind} {at}, and has no stationary state. Add a --start"
        if not spectrum.still:
            return None
        is_uniform, open_axes = not spectrum.wave.any(), places.lengths.count(inf)
        misses_it = bool(places.momenta) and all(
            any(abs(np.sin(float(p) / 2)) > 1e-12 for p in leg) for leg in places.momenta
        )
        misses_it |= not self._sees_uniform_fields
        if dynamics.frequency == 0 and (dynamics.response or open_axes) and not misses_it:
            return f"the free part has no rate {at}, so the frequency 0 diverges. Add a --momentum"
        if (
            spectrum.conserved
            and is_uniform
            and not drives_a_still_mode(self.action, self.numbers.linear, len(places.lengths))
        ):
            return None
        is_unseen = all(field >= self.theory.moving for field in bare_fields(self.action))
        is_simple = self.action.shapes or not (self._highest and self.action.vertices)
        if is_uniform and misses_it and is_unseen and is_simple:
            return None
        is_free = not self._highest and dynamics.frequency is None and not places.momenta
        if is_uniform and is_free and open_axes > 2 and self.action.has_plain_free_part:
            return None
        return (
            f"the free part is marginal: it has no rate {at}, and that mode is not conserved. "
            "Give it a mass or a rate, or a --start"
        )

    def is_marginal(self) -> bool:
        return self.spectrum.slowest == 0 or (self.spectrum.slowest > 0 and self.spectrum.still > 0)

    def _of(self, graph: Graph, below: frozenset[int] | None) -> Combination[WaveSum]:
        if self.dynamics.amputated and not graph.order:
            return Combination({})
        return single(WaveSum(graph, below, self.choices))

    def feynman(self, graph: Graph, embedding: Map | None) -> Combination[WaveSum]:
        """A sum over momenta holds one vertex in place. In a vacuum graph it may be anywhere."""
        if graph.legs or inf in self.places.lengths:
            return self._of(graph, None)
        return self._of(graph, None) * Fraction(prod(self.places.lengths))

    def of_a_diagram(self, graph: Graph) -> Combination[WaveSum]:
        return self._of(graph, Causal.of(graph, self.theory.responses).below)

    def stochastic(
        self, forests: Sequence[Forest], embedding: Map | None
    ) -> Iterator[Combination[WaveSum]]:
        for forest in forests:
            if adds_to(forest, self.dynamics):
                yield self._of(forest.graph, as_asked(forest, self.dynamics).below)
            else:
                yield Combination({})

    # The momenta of a graph.

    def _averaged(self, graph: Graph, choices: Sequence[Choice]) -> frozenset[int]:
        """The self-loops at vertices with no derivative, which are the same on every site."""
        if (
            self.dynamics.start is not None
            or one_momentum(self.places.lengths, self.mirrored).size > 2**24
        ):
            return frozenset()
        return frozenset(
            e
            for e, (v, w) in enumerate(graph.edges)
            if v == w and all(self._is_local(graph, v, choice) for choice in choices)
        )

    def _is_local(self, graph: Graph, v: int, choice: Choice) -> bool:
        if not choice:
            return not self.action.shapes
        return self.numbers.vertices.is_local(kind_at(graph, v), choice[v - graph.legs])

    def _posed(self, one: WaveSum) -> tuple[WaveDiagram, Grid]:
        graph, places = one.graph, self.places
        averaged = self._averaged(graph, one.choices)
        legs, along_edges = routing_of(graph)
        # An averaged self-loop has no momentum, so its column goes.
        columns = [
            i
            for i in range(len(legs) + graph.loops)
            if not any(along_edges[e][i] for e in averaged)
        ]
        flows = flows_of([tuple(flow[i] for i in columns) for flow in along_edges])
        entering = legs if places.momenta else []
        sites = places.sites * graph.legs if len(places.sites) == 1 else places.sites
        at_legs = [flows[h] for h, *_ in graph.half_edges[: graph.legs]]
        axes, free = range(len(places.lengths)), range(len(entering), len(columns))
        grid = Grid(
            places.lengths,
            tuple(tuple(float(places.momenta[leg][axis]) for leg in entering) for axis in axes),
            tuple(
                tuple(sum(k[i] * r[axis] for k, r in zip(at_legs, sites)) for i in free)
                for axis in axes
            ),
            self.mirrored,
        )
        below = one.below or frozenset()
        return WaveDiagram(self.numbers, graph, below, one.choices, flows, averaged), grid

    def _total(self, one: WaveSum, integrand: WaveDiagram, waves: Waves) -> Plain:
        is_feynman = one.below is None
        if integrand.averaged and is_feynman not in self._on_one_site:
            line = self.numbers.propagator if is_feynman else self.numbers.linear.covariance
            batches = one_momentum(self.places.lengths, self.mirrored).everything(
                _AT_ONCE // self.theory.moving**2
            )
            parts = ((line(w, (1,)) * w.weights[:, None, None]).sum(axis=0) for w in batches)
            total = reduce(add, parts)
            self._on_one_site[is_feynman] = total if self.action.is_complex else total.real
        if stencil := self._at_legs.get(one.graph.leg_fields):
            flows = [integrand.flows[h] for h, *_ in one.graph.half_edges[: one.graph.legs]]
            waves = Waves(waves.axes, waves.weights * waves.factor(stencil, flows))
        loop = self._on_one_site.get(is_feynman)
        return integrand.feynman(waves, loop) if is_feynman else integrand.total(waves, loop)

    def _cost(self, graph: Graph, is_feynman: bool) -> _BatchCost:
        linear, edges = self.numbers.linear, len(graph.edges)
        each = _WAVE_SECONDS * edges * (3 if self.action.shapes else 1)
        if is_feynman:
            each *= linear.count**2 * (1 if linear.is_diagonal else 30)
            return _BatchCost(STEP_SECONDS * edges, each, _AT_ONCE // linear.count**2)
        steps, entries = self.work(graph)
        if entries > MOST_ENTRIES:
            return _BatchCost(inf, inf, 1)
        most_waves = _AT_ONCE
        if linear.is_diagonal and entries == 1:
            each += steps * _WAVE_SECONDS / 5
        elif linear.is_diagonal and entries == NODES:
            each += _MERGING_SECONDS + steps * entries * _WAVE_SECONDS / 5 / _MERGED
        else:
            each += steps * (entries + 10) * ENTRY_SECONDS
            most_waves = max(1, int(_AT_ONCE / 4 / entries))
            if inf in self.places.lengths and not linear.is_diagonal:
                each += _BASIS_SECONDS * edges
        return _BatchCost(STEP_SECONDS * steps, each, most_waves)

    def exact_seconds(self, route: str, graph: Graph) -> float:
        cost = self._cost(graph, route == "feynman")
        _, grid = self._posed(WaveSum(graph, None, self.choices))
        return 10 * cost.batch + cost.each * grid.size

    def seconds(self, route: str, graph: Graph) -> float:
        if (exact := self.exact_seconds(route, graph)) < QUICK_SUM:
            return exact
        return SAMPLED_SUM + 100 * self._cost(graph, route == "feynman").batch

    def _exactly(self, one: WaveSum) -> Plain:
        integrand, grid = self._posed(one)
        batches = grid.everything(self._cost(one.graph, one.below is None).most_waves)
        return reduce(add, (self._total(one, integrand, waves) for waves in batches))

    def _to_sample(self, one: WaveSum, number: int) -> CubeMean:
        integrand, grid = self._posed(one)
        batch, each, at_once = self._cost(one.graph, one.below is None)
        mean = partial(self._with(one)._mean_at, one, integrand, grid)  # noqa: SLF001
        seconds = each + batch / min(at_once, _USUAL_BATCH)
        return CubeMean(mean, grid.free * len(grid.lengths), at_once, seconds, f"waves {number}")

    def _mean_at(self, one: WaveSum, integrand: WaveDiagram, grid: Grid, points: Reals) -> complex:
        return complex(self._total(one, integrand, grid.sample(points, self._focus)).number)

    @property
    def _focus(self) -> float:
        """How much the samples crowd near the momentum 0, where slow waves make a peak."""
        spectrum = self.spectrum
        if spectrum.wave.any() or (spectrum.still and spectrum.conserved):
            return 0
        gap = 0 if spectrum.still else max(spectrum.slowest, 0)
        return float(max(0, 1 - 4 * (gap / (spectrum.fastest or 1)) ** 0.5))

    def prepare(self, wanted: Sequence[Combination[WaveSum]], job: Job) -> None:
        sums = list(dict.fromkeys(one for total in wanted for one in total.terms))
        costs = {
            one: self._with(one).exact_seconds(
                "stochastic" if one.below is not None else "feynman", one.graph
            )
            * len(one.choices)
            for one in sums
        }
        exact, spent = [], 0.0
        for one in sorted(sums, key=costs.__getitem__):
            is_quick = costs[one] < SAMPLED_SUM or (costs[one] < QUICK_SUM and spent < _ALL_SUMS)
            if is_quick or one in self.exactly:
                exact.append(one)
                spent += costs[one]
        self._values = dict(
            zip(exact, tracked("Sums over momenta", job.workers.map(self._exactly, exact)))
        )
        sampled = dict(enumerate(one for one in sums if one not in self._values))
        self.has_sampled, self.precision = bool(sampled), self._wanted * bool(sampled)
        if sampled:
            self._sample(sampled, wanted, job)

    def _sample(
        self, sampled: Mapping[int, WaveSum], wanted: Sequence[Combination[WaveSum]], job: Job
    ) -> None:
        def goals(runs: Mapping[int, Run]) -> list[Goal]:
            for number, run in runs.items():
                shifts = [(ErrorSource(number, part), s) for part, s in enumerate(run.shifts)]
                self._values[sampled[number]] = Sampled(run.mean, dict(shifts))
            return [Goal(self._estimate(total), self._wanted, size(total)) for total in wanted]

        def size(total: Combination[WaveSum]) -> float:
            parts = ((self._values[one], float(c)) for one, c in total.terms.items())
            return sum(abs(c * part.mean) for part, c in parts if isinstance(part, Sampled))

        integrate(
            {number: self._to_sample(one, number) for number, one in sampled.items()},
            goals,
            seed=self._seed,
            workers=job.workers,
            most_seconds=limits.JOB_SECONDS if job.force else _ALL_SAMPLES,
        )

    def _with(self, one: WaveSum) -> ByWaves:
        """A model for one sum, which is light enough to send to a worker."""
        model = copy(self)
        model.choices = one.choices
        vars(model).update(_values={}, exactly=set())
        return model

    @property
    def is_complex(self) -> bool:
        has_a_direction = not all(self.mirrored)
        if self.places.momenta:
            return super().is_complex or (has_a_direction and any(map(any, self.places.momenta)))
        apart = len(set(self.places.sites)) > 1
        return super().is_complex or bool(self.dynamics.frequency and apart and has_a_direction)

    def _estimate(self, value: Combination[WaveSum]) -> Sampled:
        total = Sampled(0j, {})
        for one, c in value.terms.items():
            found = self._values[one]
            if not isinstance(found, Sampled):
                found = Sampled(complex(found.number), {})
            total += found * float(c)
        return total if self.is_complex else total.real

    def finish(self, value: Combination[WaveSum], known: Plain = Plain(0j)) -> Finished:  # noqa: B008
        if any(isinstance(self._values[one], Sampled) for one in value.terms):
            number = complex(known.number)
            return self._estimate(value) + Sampled(number if self.is_complex else number.real, {})
        for one, c in value.terms.items():
            known += self._values[one] * c  # type: ignore[operator]
        number = complex(known.number)
        return with_its_rounding(
            Plain(number if self.is_complex else number.real, known.rounding), USUAL_ROUNDING
        )
