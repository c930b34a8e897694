"""The blocks that need no sampling in flat space: a chain between two points, and one loop."""

import mpmath
from mpmath import mpf

from feyn2stoch.models.continuum.space import Block, Space


def closed_form(block: Block, space: Space) -> mpf | None:
    """A forest's block has one only if it is a single edge, and so has no time to integrate."""
    if len(block.edges) == 1 and block.inflows and block.clock.times:
        return _free_mode(block, space)
    if not space.is_flat or block.ends > 2 or block.clock.kind or block.counterterms:
        return None
    if block.times.spans and (len(block.edges) > 1 or block.times.waits):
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


def _free_mode(block: Block, space: Space) -> mpf:
    """One edge of known momentum at given times is ∫ du e^{−ua}, from the lag on."""
    rate = float(space.mass2) + mpmath.fsum(mpf(p) ** 2 for p in block.inflows[0])
    first, second = block.clock.times
    lag, power = abs(first - second), bool(block.slope)
    if block.clock.kind == "response":
        return (-lag) ** power * mpmath.exp(-rate * lag)
    room = first + second - 2 * block.clock.start
    return (-1) ** power * mpmath.gammainc(power + 1, rate * lag, rate * room) / rate ** (power + 1)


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
