"""Where the legs stand, or which momenta they bring, as the options give them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import inf, tau

from feyn2stoch.models.continuum.space import Legs, Momentum, Space
from feyn2stoch.models.dynamics import AMPUTATED, DERIVATIVE, Dynamics
from feyn2stoch.models.options import AT, MODEL_PANEL, leg_coordinates
from feyn2stoch.notation.numbers import Numbers, read_with_pi, split_list
from feyn2stoch.notation.typesetting import superscript
from feyn2stoch.runtime.errors import InputError, plural
from feyn2stoch.runtime.options import Given, Option, Repeated

_ON_THE_GRID = 1e-3  # how near a momentum must be to one of the torus, in units of 2π/L


def _read_momenta(momenta: Numbers | Iterable[Numbers], flag: str) -> list[list[Fraction]]:
    """A list for each time that the option is given."""
    if isinstance(momenta, str) or not isinstance(momenta, Iterable):
        momenta = [momenta]
    return [[read_with_pi(p, flag) for p in split_list(momentum)] for momentum in momenta]


MOMENTUM = Option(
    "--momentum P",
    "A leg's momentum, once for each leg but the last, or 0 for all.",
    MODEL_PANEL,
    read=_read_momenta,
    repeats=True,
)


def read_legs(given: Given, legs: int, space: Space, dynamics: Dynamics) -> Legs:
    derivative = given.get(DERIVATIVE) or ""
    slope = derivative == "p2"
    if dynamics.response and len(set(dynamics.times)) == 1:
        raise InputError("the response jumps at equal times. Give the first leg a later time.")
    if MOMENTUM not in given:
        if given[AMPUTATED] or slope:
            flag = AMPUTATED.flag if given[AMPUTATED] else "--derivative p2"
            raise InputError(f"{flag} is for legs with momenta. Add --momentum 0, or another.")
        words = leg_coordinates(given, legs, len(space.periods))
        return Legs(
            tuple(_point(point, space) for point in words), slope=derivative, dynamics=dynamics
        )
    if AT in given:
        raise InputError("--momentum takes the place of --at. Give one of them.")
    if not legs:
        raise InputError("log Z has no legs to bring --momentum. Drop it, or choose --legs.")
    if slope and legs != 2:
        raise InputError(f"--derivative p2 is for two legs, and there are {legs}.")
    momenta = [_on_the_grid(momentum, space) for momentum in _momenta(given, legs, space)]
    last = tuple(-sum(p[axis] for p in momenta) + Fraction(0) for axis in range(len(space.periods)))
    if slope and min(space.periods) < inf:
        closed = [p for p, period in zip(last, space.periods) if period < inf]
        if len(closed) == len(last) or any(closed):
            raise InputError(
                "--derivative p2 needs a momentum along an open axis, since on a closed one it "
                "takes only whole steps. Use inf in --period."
            )
    return Legs(momenta=(*momenta, last), slope=derivative, dynamics=dynamics)


def at_momenta(legs: int, fields: Sequence[str], dynamics: Dynamics) -> str:
    """The name of their correlation."""
    if not dynamics.is_static:
        return dynamics.quantity((), fields)
    return f"⟨{' '.join(fields) or ('φφ' if legs == 2 else f'φ{superscript(legs)}')}⟩(p)"


def _point(words: list[str], space: Space) -> Momentum:
    point = (read_with_pi(x, AT.flag) for x in words)
    return tuple(x if side == inf else x % Fraction(side) for x, side in zip(point, space.periods))


def _momenta(given: Given, legs: int, space: Space) -> list[list[Fraction]]:
    """One number is a momentum along the first axis."""
    momenta, axes = given[MOMENTUM], len(space.periods)
    written = given.as_written(MOMENTUM)
    if legs == 2 and not isinstance(written, Repeated) and all(len(p) == 1 for p in momenta):
        momenta = [[p for [p] in momenta]]  # the library's plain list of numbers is one vector
    for momentum in momenta:
        if len(momentum) not in (1, axes):
            if space.dimension.denominator > 1:
                raise InputError("where --dim is not whole, a momentum is one number.")
            raise InputError(
                f"--momentum has {len(momentum)} components in {plural(axes, 'dimension')}. Add "
                f"--dim {len(momentum)}."
            )
    if len(momenta) == 1 and not any(momenta[0]):
        momenta *= legs - 1
    if len(momenta) != legs - 1:
        raise InputError(
            f"--momentum comes {plural(len(momenta), 'time')} for {plural(legs, 'leg')}. Give it "
            "once for each leg but the last, or give --momentum 0."
        )
    return [momentum + [Fraction(0)] * (axes - len(momentum)) for momentum in momenta]


def _on_the_grid(momentum: list[Fraction], space: Space) -> Momentum:
    found = []
    for p, period in zip(momentum, space.periods):
        if period < inf:
            unit = Fraction(tau / period)
            if abs(p / unit - round(p / unit)) > _ON_THE_GRID:
                raise InputError(
                    f"along this axis a momentum is a multiple of 2π/L = {float(unit):.6g}."
                )
            p = round(p / unit) * unit
        found.append(p)
    return tuple(found)
