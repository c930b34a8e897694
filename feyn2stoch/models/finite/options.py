"""`--model lattice` and `--model FILE`: their options, and the problems that they pose.

The values need NumPy, which is loaded only once one of these models is chosen.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from feyn2stoch.listings.options import CONTENT, GRAPH, THEORY
from feyn2stoch.listings.selection import Selection, select
from feyn2stoch.models.options import AT, MASS2, MODEL, MODEL_PANEL, leg_coordinates, numeric_mass2
from feyn2stoch.models.problem import ModelKind, Problem, correlation_of_legs, write_correlation
from feyn2stoch.notation.numbers import Numbers, read_positive, read_whole, split_list
from feyn2stoch.notation.theories import write_theory
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.options import Given, Option

if TYPE_CHECKING:
    from feyn2stoch.models.finite.sites import Sites


def _read_size(size: Numbers, flag: str) -> list[int]:
    lengths = split_list(re.sub("[xX×*]", ",", size) if isinstance(size, str) else size)
    limits.check_limit("the lattice's dimension", len(lengths), limits.DIMENSION)
    return [read_whole(length, flag, limits.SITES, least=1) for length in lengths]


SIZE = Option(
    "--size SIZE", "Its sites, such as 4 (default) or 4x4.", MODEL_PANEL, read=_read_size, default=4
)


def _pose_lattice(given: Given, selection: Selection) -> Problem:
    from feyn2stoch.models.finite.sites import lattice

    shape = given[SIZE]
    sites = lattice(shape, read_positive(given[MASS2], MASS2.flag))
    return _on_sites(sites, shape, given, selection)


def _pose_file(given: Given, selection: Selection) -> Problem:
    from feyn2stoch.models.finite.sites import sites_from_file

    path = Path(given[MODEL])
    if numeric_mass2(given) != 1:
        raise InputError(
            "a model file gives all of A. Add the mass to its diagonal, and drop --mass2."
        )
    sites, valences = sites_from_file(path)
    if valences and not given.any_of(THEORY, CONTENT, GRAPH):
        selection = select(given.with_value(THEORY, valences), up_to=True)
    elif valences and not set(selection.valences) <= set(valences):
        raise InputError(
            f"{path} has the vertices {write_theory(valences)}, and the options ask for others."
        )
    return _on_sites(sites, [sites.count], given, selection)


def _on_sites(sites: Sites, shape: list[int], given: Given, selection: Selection) -> Problem:
    from feyn2stoch.models.finite.model import Finite

    points = leg_coordinates(given, selection.legs, len(shape))
    model = Finite(sites, [_site_number(point, shape) for point in points], selection.valences)
    quantity = write_correlation([",".join(point) for point in points])
    return correlation_of_legs(model, selection, quantity)


def _site_number(point: list[str], shape: list[int]) -> int:
    site = 0
    for word, length in zip(point, shape):
        if not re.fullmatch("[0-9]{1,9}", word) or int(word) >= length:
            raise InputError(
                f"the site {quoted(','.join(point))} is out of range: {quoted(word)} is "
                f"not one of 0 to {length - 1}."
            )
        site = site * length + int(word)
    return site


LATTICE = ModelKind("lattice", (MASS2, SIZE, AT), _pose_lattice)
FILE = ModelKind("FILE", (MASS2, AT), _pose_file)
