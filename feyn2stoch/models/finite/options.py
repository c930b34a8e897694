"""`--model lattice` and `--model FILE`: their options, and the problems that they pose.

The values need NumPy, which is loaded only once one of these models is chosen.
"""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction

from feyn2stoch.choices.job import Job
from feyn2stoch.choices.options import COMPONENTS, RENORMALIZE
from feyn2stoch.models.dynamics import DYNAMICS_OPTIONS, INITIAL, Dynamics, read_question
from feyn2stoch.models.free import ONE_FIELD, in_space, with_fields, without_gradient
from feyn2stoch.models.options import (
    AT,
    MASS2,
    MODEL,
    MODEL_PANEL,
    OBSERVABLE,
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
from feyn2stoch.notation.numbers import Numbers, read_whole, split_list
from feyn2stoch.notation.theories import write_theory
from feyn2stoch.notation.typesetting import write_correlation
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.options import Given, Option


def _read_size(size: Numbers, flag: str) -> list[int]:
    lengths = split_list(re.sub("[xX×*]", ",", size) if isinstance(size, str) else size)
    limits.check_limit("the lattice's dimension", len(lengths), limits.DIMENSION)
    return [read_whole(length, flag, limits.SITES, least=1) for length in lengths]


SIZE = Option(
    "--size SIZE", "Its sites, such as 4 (default) or 4x4.", MODEL_PANEL, read=_read_size, default=4
)


def _pose_lattice(given: Given) -> Problem:
    from feyn2stoch.models.finite.lattice import Lattice, OnLattice

    shape, mass2, free = given[SIZE], numeric_mass2(given), ONE_FIELD
    dynamics, selection = read_question(given, symbols=False, mass2=mass2)
    if (action := selection.rules.action) is None:
        sites = [Lattice.periodic(shape, mass2)]
    else:
        free, name = in_space(action), f"lattice of {'×'.join(map(str, shape))} sites"
        modes = zip(free.masses, free.stiffness)
        sites = [replace(Lattice.periodic(shape, *mode), name=name) for mode in modes]
        if alone := without_gradient(action):
            note(
                f"The action has no gradient of {alone}, so that does not join the sites. "
                f"To join them, add grad({alone})^2/2."
            )
    at, quantity = _legs_on(given[SIZE], given, selection, dynamics)
    if not given[RENORMALIZE]:
        model = OnLattice(sites, at, selection, dynamics)
    else:
        from feyn2stoch.models.finite.renormalized import RenormalizedLattice

        selection = renormalized(selection, Fraction(len(shape)), dynamics)
        if selection.rules.is_critical:
            raise InputError(
                f"on a lattice, --renormalize is for fewer than {len(shape)} axes, the "
                "critical dimension. Use --model continuum."
            )
        model = RenormalizedLattice(sites, at, selection, dynamics)
    return correlation_of_legs(with_fields(model, free), selection, quantity, dynamics)


def _pose_file(given: Given) -> Problem:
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
    dynamics, selection = read_question(given, symbols=False, valences=valences, mass2=0)
    by_mode, free = [sites], ONE_FIELD
    if (action := selection.rules.action) is not None:
        if sites.kernels or {a for a, _ in action.stiffness} - action.usual:
            raise InputError(
                "with a model file, an action has no gradients, and the file no kernels. A field "
                "with no quadratic term then gets the file's A."
            )
        if any(value != 0 for value in (action.about or {}).values()):
            raise InputError(
                "a model file's A need not leave a uniform field at rest. Expand about 0."
            )
        free = in_space(action)
        by_mode = list(map(sites.for_a_mode, free.stiffness, free.masses))
    if valences and not set(selection.valences) <= set(valences):
        raise InputError(
            f"{path} has the vertices {write_theory(valences)}, and the options ask for others."
        )
    at, quantity = _legs_on([sites.count], given, selection, dynamics)
    model = with_fields(Finite(by_mode, at, selection, dynamics), free)
    return correlation_of_legs(model, selection, quantity, dynamics)


def _legs_on(
    shape: list[int], given: Given, selection: Job, dynamics: Dynamics
) -> tuple[list[int], str]:
    """The site of each leg, and the name of their correlation."""
    points = leg_coordinates(given, selection.legs, len(shape))
    places = [",".join(point) for point in points]
    fields = fields_at_legs(selection, dynamics)
    quantity = (
        write_correlation(places, fields)
        if dynamics.is_static
        else dynamics.quantity(places, fields)
    )
    return [_site_number(point, shape) for point in points], quantity


def _site_number(point: list[str], shape: list[int]) -> int:
    site = 0
    for written, length in zip(point, shape):
        word = written.removesuffix(".0")
        if not re.fullmatch("[0-9]{1,9}", word) or int(word) >= length:
            raise InputError(
                f"the site {quoted(','.join(point))} is out of range: {quoted(word)} is "
                f"not one of 0 to {length - 1}."
            )
        site = site * length + int(word)
    return site


LATTICE = ModelKind(
    "lattice", (MASS2, SIZE, AT, RENORMALIZE, OBSERVABLE, INITIAL, *DYNAMICS_OPTIONS), _pose_lattice
)
FILE = ModelKind("FILE", (MASS2, AT, OBSERVABLE, INITIAL, *DYNAMICS_OPTIONS), _pose_file)
