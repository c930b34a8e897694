"""`--model lattice` and `--model FILE`: their options, and the problems that they pose.

The values need NumPy, which is loaded only once one of these models is chosen.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import inf, prod
from typing import TYPE_CHECKING, Any

from feyn2stoch.choices.job import Job
from feyn2stoch.choices.options import COMPONENTS, RENORMALIZE
from feyn2stoch.choices.theories import Purpose
from feyn2stoch.models.along_a_path import along_a_path
from feyn2stoch.models.continuum.legs import MOMENTUM, at_momenta, read_legs
from feyn2stoch.models.continuum.space import Momentum, Space
from feyn2stoch.models.dynamics import (
    DERIVATIVE,
    DYNAMICS_OPTIONS,
    INITIAL,
    Dynamics,
    read_question,
)
from feyn2stoch.models.finite.either import EitherWay, SitesAndWaves
from feyn2stoch.models.finite.renormalized import Renormalized
from feyn2stoch.models.free import ONE_FIELD, in_space, need_numbers, with_fields, without_gradient
from feyn2stoch.models.geometry import Geometry
from feyn2stoch.models.model import Model
from feyn2stoch.models.options import (
    AT,
    MASS2,
    MODEL,
    MODEL_PANEL,
    OBSERVABLE,
    PRECISION,
    SEED,
    leg_coordinates,
    numeric_mass2,
)
from feyn2stoch.models.problem import (
    ModelKind,
    Problem,
    correlation_of_legs,
    fields_at_legs,
    renormalized,
)
from feyn2stoch.models.values import Combination
from feyn2stoch.notation.numbers import Numbers, read_whole, split_list
from feyn2stoch.notation.theories import write_theory
from feyn2stoch.notation.typesetting import write_correlation
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, NeedsAnAction, quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.options import Given, Option

if TYPE_CHECKING:
    from feyn2stoch.models.equations.lattice import ByWaves
    from feyn2stoch.models.finite.sites import Sites
    from feyn2stoch.theory.field_theory import FieldTheory


_MOST_VARIABLES = 40  # a vertex is a tensor over them


def _read_size(size: Numbers, flag: str) -> list[float]:
    lengths = split_list(re.sub("[xX×*]", ",", size) if isinstance(size, str) else size)
    limits.check_limit("the lattice's dimension", len(lengths), limits.DIMENSION)
    return [
        inf
        if word.lower() in ("inf", "infinity", "∞")
        else read_whole(word, flag, limits.LENGTH, least=1)
        for word in lengths
    ]


SIZE = Option(
    "--size SIZE",
    "Its sites, such as 4 (default), 4x4 or 4xinf.",
    MODEL_PANEL,
    read=_read_size,
    default=4,
)


def _pose_lattice(given: Given, purpose: Purpose) -> Problem:
    shape, mass2, has_momenta = given[SIZE], numeric_mass2(given), MOMENTUM in given
    if has_momenta and OBSERVABLE in given:
        raise InputError("--observable stands at one place. Drop --momentum.")
    if given.get(DERIVATIVE) == "p2":
        raise InputError("--derivative p2 is for --model continuum.")
    dynamics, job = read_question(
        given,
        purpose,
        symbols=False,
        momenta=True,
        connected=has_momenta,
        mass2=mass2,
        axes=len(shape),
        follows_paths=True,
    )
    action = job.rules.action
    is_plain = action is None or (action.is_plain and not job.theory.responses)
    name = f"lattice of {'×'.join('∞' if n == inf else str(n) for n in shape)} sites"
    if action is not None:
        _check_on_a_lattice(action, given, is_plain=is_plain)
    if given[RENORMALIZE]:
        job = _renormalized_on(len(shape), job, dynamics)
    sites, momenta, quantity = _legs_on(shape, given, job, dynamics)
    geometry = None
    if inf not in shape and not momenta:
        lengths = tuple(map(int, shape))
        legs = [_number_of(site, lengths) for site in sites]
        geometry = Geometry(prod(lengths), legs, mass2, lengths)
    if action is not None and action.path is not None:
        return along_a_path(name, job, quantity, dynamics, geometry)
    if job.theory.responses:
        from feyn2stoch.models.equations.vertices import with_fields_summed

        job = with_fields_summed(job)
    waves = partial(
        _by_waves,
        job,
        dynamics,
        (tuple(shape), sites, momenta),
        mass2,
        given[PRECISION],
        given[SEED],
    )
    model: Model[Any]
    nothing: Any
    needs_waves = has_momenta or bool(job.observable and job.observable.shapes)
    if is_plain and not needs_waves and prod(shape) <= limits.SITES and _has_modes(action):
        model, nothing = (
            _either_way(list(map(int, shape)), name, mass2, sites, job, dynamics, waves),
            SitesAndWaves(),
        )
    else:
        model, nothing = waves(), Combination({})
        parts = [name] if action else [name, f"m² = {mass2}"]
        if has_momenta:
            shown = "; ".join(",".join(f"{float(p):g}" for p in leg) for leg in momenta[:-1])
            parts.append(f"momentum {shown or 0}")
        if inf in shape and not job.legs:
            parts.append("per site")
        model.description = ", ".join(parts) + dynamics.describe()
    if given[RENORMALIZE]:
        assert job.rules.dimension is not None
        model = Renormalized(model, job.rules.dimension, nothing)
    return correlation_of_legs(model, job, quantity, dynamics, geometry)


def _renormalized_on(axes: int, job: Job, dynamics: Dynamics) -> Job:
    """An edge that falls as 1/p^(2n) in d dimensions counts as the usual one does in d/n."""
    theory, laplacians = job.rules.action, 1
    if job.theory.responses:
        raise NeedsAnAction(
            "on a lattice, --renormalize takes its counterterms from an action, and this equation "
            "has none. Use --model continuum, or add the counterterms to the equation."
        )
    if theory is not None and not theory.is_plain:
        laplacians = _highest_laplacian(theory)
    job = renormalized(job, Fraction(axes, laplacians), dynamics)
    valence = max(job.valences, default=2)
    degree = (valence - 2) * axes - (valence - 1) * 2 * laplacians  # of two vertices and two legs
    if job.rules.is_critical or degree >= 2:
        raise InputError(
            f"on a lattice, --renormalize is for fewer than {axes} axes. At the critical "
            "dimension the gradient term needs a counterterm too. Use --model continuum."
        )
    return job


def _highest_laplacian(theory: FieldTheory) -> int:
    """Its power in the free part, which must be the same for each field."""
    powers = {max(map(len, theory.drift.get((a, a), [()]))) for a in range(theory.count)}
    highest = max(len(shape) for shapes in theory.free.values() for shape in shapes)
    if theory.shapes or theory.derivative_names != {"laplacian"} or powers != {highest}:
        raise InputError(
            "--renormalize counts one power of the momentum for every edge, and none for a vertex. "
            "So the only derivatives must be Laplacians in the free part, as high for each field. "
            "Drop it, and add the counterterms to the theory."
        )
    return highest


def _number_of(site: Sequence[int], shape: Sequence[int]) -> int:
    """The last coordinate counts fastest."""
    number = 0
    for coordinate, length in zip(site, shape):
        number = number * length + coordinate
    return number


def _check_on_a_lattice(action: FieldTheory, given: Given, *, is_plain: bool) -> None:
    need_numbers(action)
    if COMPONENTS in given and action.shapes:
        raise InputError(
            "--components does not say which fields of a vertex with derivatives pair up. Write "
            "each component as a field."
        )
    if is_plain and (alone := without_gradient(action)):
        note(
            f"The action has no gradient of {alone}, so that does not join the sites. "
            f"To join them, add grad({alone})^2/2."
        )
    if not (action.has_space or is_plain or action.why_no_series):
        note("The equations have no derivative in space, so the sites do not feel each other.")


def _has_modes(action: FieldTheory | None) -> bool:
    """Whether each mode of its free part has a gradient of its own, which is not negative."""
    if action is None:
        return True
    from feyn2stoch.theory.modes import modes_of

    return not action.has_a_complex_free_part and all(
        mode.stiffness is not None and mode.stiffness >= 0 for mode in modes_of(action).modes
    )


def _by_waves(
    job: Job, dynamics: Dynamics, places: Any, mass2: Fraction, precision: float, seed: int
) -> ByWaves:
    from feyn2stoch.models.equations.lattice import ByWaves, Places

    action = job.rules.field_theory(mass2)
    return ByWaves(action, job, dynamics, Places(*places), precision, seed)


def _either_way(
    shape: list[int],
    name: str,
    mass2: Fraction,
    sites: Sequence[Sequence[int]],
    job: Job,
    dynamics: Dynamics,
    waves: Callable[[], ByWaves],
) -> EitherWay:
    from feyn2stoch.models.finite.lattice import Lattice, OnLattice

    free, by_mode = ONE_FIELD, [Lattice.periodic(shape, mass2)]
    if job.rules.action is not None:
        free = in_space(job.rules.action)
        by_mode = [replace(Lattice.periodic(shape, *mode), name=name) for mode in free.modes]
    at = [_number_of(site, shape) for site in sites]
    on_sites = with_fields(OnLattice(by_mode, at, job, dynamics), free)
    return EitherWay(on_sites, waves, exact=all(sites.is_small for sites in by_mode))


def _pose_file(given: Given, purpose: Purpose) -> Problem:
    from feyn2stoch.models.finite.model import Finite
    from feyn2stoch.models.finite.sites import sites_from

    path = given[MODEL]
    if MASS2 in given:
        raise InputError(
            "a model file gives all of A. Add the mass to its diagonal, and drop --mass2."
        )
    sites, valences = sites_from(path)
    if sites.kernels and COMPONENTS in given:
        raise InputError(f"--components needs local vertices, and {path} gives a kernel.")
    dynamics, job = read_question(
        given, purpose, symbols=False, valences=valences, mass2=0, has_a_matrix=True
    )
    theory = job.rules.action
    if theory is not None:
        _check_with_a_file(theory, sites)
    if valences and not set(job.valences) <= set(valences):
        raise InputError(
            f"{path} has the vertices {write_theory(valences)}, and the options ask for others."
        )
    at, _, quantity = _legs_on([sites.count], given, job, dynamics)
    legs = [site for (site,) in at]
    geometry = sites.geometry(legs)
    if job.theory.responses:
        return _site_by_site(job, quantity, dynamics, sites.name, geometry)
    by_mode, free = [sites], ONE_FIELD
    if theory is not None:
        free = in_space(theory)
        by_mode = list(map(sites.for_a_mode, free.modes))
    model = with_fields(Finite(by_mode, legs, job, dynamics), free)
    return correlation_of_legs(model, job, quantity, dynamics, geometry)


def _check_with_a_file(theory: FieldTheory, sites: Sites) -> None:
    need_numbers(theory)
    if not theory.is_plain or any(any(shapes) for shapes in theory.noise.values()):
        raise InputError(
            "a file's sites have no directions, and its A stands for minus the Laplacian of the "
            "linear drift. Drop the other derivatives, or use --model lattice."
        )
    if sites.kernels and theory.theory.responses:
        raise NeedsAnAction("a file's kernels are the vertices of an action, and this has none.")
    if sites.kernels and theory.count > 1:
        raise InputError("a file's kernels are the vertices of one real field. Drop them.")
    if any(value != 0 for value in (theory.about or {}).values()):
        raise InputError("a model file's A need not leave a uniform field at rest. Expand about 0.")
    if not theory.stiffness:
        note("The theory has its own linear part with no Laplacian, so the file's A is not used.")


def _site_by_site(
    job: Job, quantity: str, dynamics: Dynamics, name: str, geometry: Geometry | None
) -> Problem:
    """An equation on a file's sites is one at a point, with a field for each field and site."""
    from feyn2stoch.models.equations.model import AtAPoint
    from feyn2stoch.models.equations.vertices import with_fields_summed
    from feyn2stoch.models.on_sites import job_on_sites

    if geometry is None or geometry.sites * job.theory.moving > _MOST_VARIABLES or job.given:
        raise NeedsAnAction(
            "an equation with no action has no modes in common with a file's A, so each of its "
            f"fields on each site is a variable. It may have {_MOST_VARIABLES} of those, with "
            "rational entries and no --graph."
        )
    whole = with_fields_summed(job_on_sites(job, geometry))
    model = AtAPoint(whole, dynamics, name)
    return correlation_of_legs(model, whole, quantity, dynamics, Geometry())


def _legs_on(
    shape: Sequence[float], given: Given, job: Job, dynamics: Dynamics
) -> tuple[tuple[tuple[int, ...], ...], tuple[Momentum, ...], str]:
    """The site of each leg, or else its momentum, and the name of their correlation."""
    fields = fields_at_legs(job, dynamics)
    if MOMENTUM in given or (dynamics.amputated and dynamics.is_static):
        torus = Space(Fraction(len(shape)), Fraction(1), Fraction(0), tuple(shape))
        momenta = read_legs(given, job.legs, torus, dynamics).momenta
        return (), momenta, at_momenta(job.legs, fields, dynamics)
    points = leg_coordinates(given, job.legs, len(shape))
    places = [",".join(point) for point in points]
    quantity = write_correlation(places, fields)
    if not dynamics.is_static:
        quantity = dynamics.quantity(places, fields)
    return tuple(_site(point, shape) for point in points), (), quantity


def _site(point: list[str], shape: Sequence[float]) -> tuple[int, ...]:
    words = [written.removesuffix(".0") for written in point]
    for word, length in zip(words, shape):
        if not re.fullmatch("-?[0-9]{1,9}", word) or not (length == inf or 0 <= int(word) < length):
            known = "a whole number" if length == inf else f"one of 0 to {length - 1}"
            raise InputError(
                f"the site {quoted(','.join(point))} is out of range: {quoted(word)} is not "
                f"{known}."
            )
    return tuple(map(int, words))


LATTICE = ModelKind(
    "lattice",
    (MASS2, SIZE, AT, MOMENTUM, PRECISION, RENORMALIZE, OBSERVABLE, INITIAL, *DYNAMICS_OPTIONS),
    _pose_lattice,
)
FILE = ModelKind("FILE", (MASS2, AT, OBSERVABLE, INITIAL, *DYNAMICS_OPTIONS), _pose_file)
