"""The blocks that need no sampling: in flat space a chain or one loop, and a thermal self-loop."""

from math import inf

import mpmath
from mpmath import mpf

from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.theory.dispersion import Mode

_WINDINGS, _E_FOLDS = 5, 60  # what lies beyond either is below 1e-20


def closed_form(block: Block, space: Space) -> mpf | None:
    """A forest's block has one only if it is a single edge, and so has no time to integrate."""
    if not block.has_one_mass:
        is_uniform = len(set(block.modes)) == 1 and space.is_flat
        return _in_other_units(block, space) if is_uniform else None
    if len(block.edges) == 1 and block.inflows and block.clock.times:
        return _free_mode(block, space)
    if block.times.spans and (len(block.edges) > 1 or block.times.waits):
        return None
    if space.flat_counterterms and block.counterterms and block.loops == 1 and not block.ends:
        return _thermal_loop(len(block.edges), space)
    is_subtracted = block.counterterms or block.on_lines
    if not space.is_flat or block.ends > 2 or block.clock.kind or is_subtracted:
        return None
    with mpmath.workdps(25 + len(str(space.dimension.denominator))):  # it may be near a pole
        half = mpf(space.dimension.numerator) / space.dimension.denominator / 2
        mass2 = mpf(space.mass2.numerator) / space.mass2.denominator
        if block.points:
            return (
                None if block.loops else _chain(len(block.edges), block.points[1][0], half, mass2)
            )
        if block.loops == 1:
            return _loop(block, half, mass2)
    return None


def _in_other_units(block: Block, space: Space) -> mpf | None:
    """A stiffness z goes away if lengths are measured in √z."""
    mass2, stiffness = block.modes[0]
    unit, usual = float(stiffness) ** 0.5, (Mode(mass2),) * len(block.modes)
    points = tuple(tuple(x / unit for x in point) for point in block.points)
    inflows = tuple(tuple(p * unit for p in inflow) for inflow in block.inflows)
    value = closed_form(block._replace(points=points, inflows=inflows, modes=usual), space)
    return value and value / mpf(unit) ** (float(space.dimension) * (block.loops + len(points[1:])))


def _free_mode(block: Block, space: Space) -> mpf:
    """One edge of known momentum at given times is ∫ du e^{−ua}, from the lag on."""
    rate = float(space.mass2) + mpmath.fsum(mpf(p) ** 2 for p in block.inflows[0])
    first, second = block.clock.times
    lag, power = abs(first - second), bool(block.slope)
    if block.clock.kind == "response":
        return (-lag) ** power * mpmath.exp(-rate * lag)
    room = first + second - 2 * block.clock.start
    return (-1) ** power * mpmath.gammainc(power + 1, rate * lag, rate * room) / rate ** (power + 1)


def _thermal_loop(edges: int, space: Space) -> mpf:
    """One loop at zero momentum on a torus, less that of infinite space: a sum over windings."""
    mass2, sides = mpf(float(space.mass2)), [mpf(float(p)) for p in space.periods if p < inf]

    def wound(side: mpf, u: mpf) -> mpf:
        """Σ e^{−(nL)²/4u} over n ≠ 0. At long times Poisson's formula has fewer terms."""
        if (x := side**2 / (4 * u)) > mpmath.pi:
            return 2 * sum(mpmath.exp(-x * n**2) for n in range(1, _WINDINGS))
        waves = 2 * sum(mpmath.exp(-((mpmath.pi * n) ** 2) / x) for n in range(1, _WINDINGS))
        return mpmath.sqrt(mpmath.pi / x) * (1 + waves) - 1

    def integrand(u: mpf) -> mpf:
        windings = mpmath.expm1(sum(mpmath.log1p(wound(side, u)) for side in sides))
        return u**edges * mpmath.exp(-mass2 * u) * (4 * mpmath.pi * u) ** -half * windings

    # Over log u it falls as a double exponential at both ends, so equal steps converge at once.
    half, peak = mpf(float(space.dimension)) / 2, min(sides) / (2 * mpmath.sqrt(mass2))
    fall = min(sides) * mpmath.sqrt(mass2)
    step, reach = 1 / mpmath.sqrt(25 + 4 * fall), mpmath.acosh(1 + _E_FOLDS / fall)
    count = int(reach / step) + 1
    total = mpmath.fsum(integrand(peak * mpmath.exp(k * step)) for k in range(-count, count + 1))
    return total * step / mpmath.gamma(edges)


def _chain(edges: int, distance: float, half: mpf, mass2: mpf) -> mpf:
    """1/A^n at the distance r is 2 (r/2m)^{n−d/2} K_{n−d/2}(mr) / Γ(n) (4π)^{d/2}."""
    mass, index = mpmath.sqrt(mass2), edges - half
    if distance:
        bessel = 2 * (distance / (2 * mass)) ** index * mpmath.besselk(index, mass * distance)
    else:
        bessel = mpmath.gamma(index) / mass2**index
    return bessel / mpmath.gamma(edges) / (4 * mpmath.pi) ** half


def _loop(block: Block, half: mpf, mass2: mpf) -> mpf:
    """With a and b edges on the two ways round, n = a + b and ω = n − d/2, one loop is

        Γ(ω) m^{−2ω} ₃F₂(ω, a, b; n/2, (n + 1)/2; −p²/4m²) / Γ(n) (4π)^{d/2}.

    Its derivative by p² is −ab times the same with one more edge each way, in two more dimensions.
    """
    a = _edges_to_second_end(block) if block.inflows else 0
    b, degree = len(block.edges) - a, len(block.edges) - half
    factor = (4 * mpmath.pi) ** -half
    if block.slope:
        factor *= -a * b
        a, b, degree = a + 1, b + 1, degree + 1
    if block.inflows:
        n, momentum = mpf(a + b), mpf(block.inflows[0][0])
        factor *= mpmath.re(
            mpmath.hyper([degree, a, b], [n / 2, (n + 1) / 2], -(momentum**2) / (4 * mass2))
        )
    return factor * mpmath.gamma(degree) / mpmath.gamma(a + b) / mass2**degree


def _edges_to_second_end(block: Block) -> int:
    left, v = list(block.edges), 0
    while v != 1:
        edge = next(edge for edge in left if v in edge)
        left.remove(edge)
        v = sum(edge) - v
    return len(block.edges) - len(left)
