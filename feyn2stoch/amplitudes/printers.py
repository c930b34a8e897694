"""Amplitudes as terminal text, as LaTeX, and as text that SymPy reads.

A printer gives a formula as pieces, between which a line may break.
"""

import re
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import lru_cache
from itertools import groupby

from feyn2stoch.amplitudes.factors import (
    Denominator,
    Formula,
    Function,
    Integration,
    Line,
    Momentum,
    Product,
    Sum,
)
from feyn2stoch.notation.typesetting import GREEK, latex_fraction, latex_symbol, superscript


class Printer(ABC):
    minus = "-"

    @abstractmethod
    def pieces(self, amplitude: Formula) -> list[str]: ...

    @abstractmethod
    def symbol(self, name: str) -> str: ...

    @abstractmethod
    def power(self, base: str, power: int) -> str: ...

    def multiple(self, count: int, term: str) -> str:
        return term if count == 1 else f"{count}{term}"

    def duration(self, line: Line) -> str:
        return f"{self.symbol(line.later)}{self.minus}{self.symbol(line.earlier)}"

    def rates(self, denominator: Denominator) -> list[str]:
        return [
            self.multiple(count, self.symbol(rate) if isinstance(rate, str) else self._square(rate))
            for rate, count in denominator.terms
        ]

    def _square(self, momentum: Momentum) -> str:
        terms = "".join((self.minus if sign < 0 else "+") + self.symbol(k) for k, sign in momentum)
        return self.power(terms[1:] if len(momentum) == 1 else f"({terms[1:]})", 2)


def _split(product: Product) -> tuple[Product, list[tuple[Denominator, int]], list[Sum]]:
    """Sort factors into those above the line, those below it, and sums."""
    above = tuple((f, n) for f, n in product if isinstance(f, Function | Line))
    below = [(f, n) for f, n in product if isinstance(f, Denominator)]
    return above, below, [f for f, n in product if isinstance(f, Sum) for _ in range(n)]


def _is_simple(denominator: Denominator) -> bool:
    (rate, count), *others = denominator.terms
    return not others and count == 1 and isinstance(rate, str)


class _ForPeople(Printer):
    """What text and LaTeX have in common: the order of the pieces."""

    open, close = "[", "]"

    def pieces(self, amplitude: Formula) -> list[str]:
        pieces = self.product(amplitude.constants)
        for over, run in groupby(amplitude.integrations, key=lambda integration: integration.over):
            pieces += self.integrals(over, list(run))
        pieces += self.product(amplitude.factors)
        size = abs(amplitude.coefficient)
        if size != 1 or not pieces:
            pieces.insert(0, self.number(size))
        if amplitude.coefficient < 0:
            pieces[0] = self.minus + pieces[0]
        return pieces

    def product(self, product: Product) -> list[str]:
        above, below, sums = _split(product)
        pieces = [
            self.line(f, n) if isinstance(f, Line) else self.function(f, n)
            for f, n in above
            if isinstance(f, Function | Line)
        ]
        pieces += self.fraction(below) if below else []
        for factor in sums:
            terms = [self.product(term) for term in factor.products]
            inside = [piece for term in terms for piece in ["+", *term]][1:]
            inside[0] = self.open + inside[0]
            inside[-1] += self.close
            pieces += inside
        return pieces

    @abstractmethod
    def number(self, size: Fraction) -> str: ...

    @abstractmethod
    def integrals(self, over: str, run: list[Integration]) -> list[str]: ...

    @abstractmethod
    def function(self, factor: Function, power: int) -> str: ...

    @abstractmethod
    def line(self, factor: Line, power: int) -> str: ...

    @abstractmethod
    def fraction(self, below: list[tuple[Denominator, int]]) -> list[str]: ...


class _Text(_ForPeople):
    minus = "−"

    def symbol(self, name: str) -> str:
        if name == "-oo":
            return "−∞"
        return GREEK.get(name) or re.sub(r"__([0-9]+)$", lambda m: superscript(m[1]), name)

    def power(self, base: str, power: int) -> str:
        return base + superscript(power) if power != 1 else base

    def number(self, size: Fraction) -> str:
        return str(size) if size.denominator == 1 else f"({size})"

    def integrals(self, over: str, run: list[Integration]) -> list[str]:
        if over == "time":
            return [f"∫[{self.symbol(i.start)},{i.upper}]d{i.variable}" for i in run]
        measure = "d{}" if over == "space" else "đ{}"
        first, *others = (measure.format(self.symbol(i.variable)) for i in run)
        return ["∫" + first, *others]

    def function(self, factor: Function, power: int) -> str:
        n = factor.derivatives or 0
        name = self.symbol(factor.name) + ("′" * n if n < 4 else f"⁽{superscript(n)}⁾")
        arguments = ",".join(map(self.symbol, factor.arguments))
        return self.power(f"{name}({arguments})" if arguments else name, power)

    def line(self, factor: Line, power: int) -> str:
        time = self.duration(factor) if factor.ordered else f"|{self.duration(factor)}|"
        ends = f"{self.symbol(factor.x)},{self.symbol(factor.y)}"
        return self.power(f"{'K' if factor.noise else 'H'}({time};{ends})", power)

    def fraction(self, below: list[tuple[Denominator, int]]) -> list[str]:
        parts = [
            self.power(self.rates(f)[0] if _is_simple(f) else f"({'+'.join(self.rates(f))})", n)
            for f, n in below
        ]
        if len(parts) > 1:
            parts[0], parts[-1] = "(" + parts[0], parts[-1] + ")"
        return ["1/" + parts[0], *parts[1:]]


def _exponent(power: int) -> str:
    return f"^{{{power}}}" if power > 1 else ""


class _Latex(_ForPeople):
    open, close = r"\Big[", r"\Big]"
    _WIDEST = 34  # characters of a fraction's denominator, so that it fits on a line

    def symbol(self, name: str) -> str:
        return r"-\infty" if name == "-oo" else latex_symbol(name)

    def power(self, base: str, power: int) -> str:
        if power == 1:
            return base
        return f"{{{base}}}^{{{power}}}" if "^" in base else f"{base}^{{{power}}}"

    def number(self, size: Fraction) -> str:
        return latex_fraction(size)

    def integrals(self, over: str, run: list[Integration]) -> list[str]:
        names = [self.symbol(i.variable) for i in run]
        if over == "space":
            return [r"\int", *(rf"d{name}\," for name in names)]
        if over == "momentum":
            return [r"\int", *(rf"\frac{{d^d{name}}}{{(2\pi)^d}}" for name in names)]
        return [
            rf"\int_{{{self.symbol(i.start)}}}^{{{self.symbol(i.upper)}}}\!d{name}\,"
            for i, name in zip(run, names)
        ]

    def function(self, factor: Function, power: int) -> str:
        n, arguments = factor.derivatives or 0, [self.symbol(name) for name in factor.arguments]
        name = self.symbol(factor.name) + ("'" * n if n < 4 else f"^{{({n})}}")
        if factor.name == "C":
            return "C" + _exponent(power) + f"_{{{' '.join(arguments)}}}"
        if not arguments:
            return self.power(f"({name})" if n and power > 1 else name, power)
        breakable = r",\allowbreak " if len(arguments) > 6 else ","
        return f"{name}({breakable.join(arguments)})" + _exponent(power)

    def line(self, factor: Line, power: int) -> str:
        time = f"({self.duration(factor)})" if factor.ordered else f"|{self.duration(factor)}|"
        kernel = f"e^{{-{time}A}}"
        inside = rf"\Big(\frac{{{kernel}}}{{A}}\Big)" if factor.noise else rf"\big({kernel}\big)"
        ends = f"_{{{self.symbol(factor.x)} {self.symbol(factor.y)}}}"
        return inside + _exponent(power) + ends

    def fraction(self, below: list[tuple[Denominator, int]]) -> list[str]:
        """Fill one fraction after another. A sum too long for any is written to the power −n."""
        groups: list[list[tuple[Denominator, int]]] = []
        room = 0
        for factor, power in below:
            width = len(re.sub(r"[_^{}]", "", "+".join(self.rates(factor)))) + 2
            if width > room:
                groups.append([])
                room = self._WIDEST
            groups[-1].append((factor, power))
            room -= width
        pieces = []
        for group in groups:
            (factor, power), *others = group
            total = "+".join(self.rates(factor))
            if len(re.sub(r"[_^{}]", "", total)) > self._WIDEST:
                first, *rates = self.rates(factor)
                pieces += [rf"\big[{first}", *(f"+{rate}" for rate in rates)]
                pieces[-1] += rf"\big]^{{-{power}}}"
            elif not others and power == 1:
                pieces.append(rf"\frac{{1}}{{{total}}}")
            else:
                pieces.append(rf"\frac{{1}}{{{''.join(self._below(f, n) for f, n in group)}}}")
        return pieces

    def _below(self, factor: Denominator, power: int) -> str:
        total = "+".join(self.rates(factor))
        return (total if _is_simple(factor) else f"({total})") + _exponent(power)


@lru_cache(maxsize=4096)
def _sympy_symbol(name: str) -> str:
    safe = re.fullmatch(r"-oo|0|[a-z](?:[0-9]*|_[a-zA-Z0-9]+)(?:__[0-9]+)?", name)
    return name if safe else f"Symbol({name!r})"


class _Sympy(Printer):
    def pieces(self, amplitude: Formula) -> list[str]:
        body = self._product(amplitude.factors)
        limits = [self._limits(i) for i in reversed(amplitude.integrations) if i.over != "momentum"]
        if limits:
            body = f"Integral({body}, {', '.join(limits)})"
        size = abs(amplitude.coefficient)
        parts = [str(size), self._product(amplitude.constants), body]
        text = "*".join(part for part in parts if part != "1").replace("*1/", "/")
        return ["-" if amplitude.coefficient < 0 else "", text or "1"]

    def symbol(self, name: str) -> str:
        return _sympy_symbol(name)

    def power(self, base: str, power: int) -> str:
        return f"{base}**{power}" if power != 1 else base

    def multiple(self, count: int, term: str) -> str:
        return term if count == 1 else f"{count}*{term}"

    def _limits(self, integration: Integration) -> str:
        variable, upper = self.symbol(integration.variable), integration.upper or "oo"
        return f"({variable}, {integration.start}, {upper})"

    def _product(self, product: Product) -> str:
        above, below, sums = _split(product)
        parts = [self.power(self._factor(f), n) for f, n in above if isinstance(f, Function | Line)]
        parts += [f"({' + '.join(map(self._product, f.products))})" for f in sums]
        text = "*".join(parts) or "1"
        for factor, power in below:
            total = " + ".join(self.rates(factor))
            text += "/" + self.power(total if _is_simple(factor) else f"({total})", power)
        return text

    def _factor(self, factor: Function | Line) -> str:
        if isinstance(factor, Line):
            time = self.duration(factor) if factor.ordered else f"Abs({self.duration(factor)})"
            ends = f"{self.symbol(factor.x)}, {self.symbol(factor.y)}"
            return f"{'K' if factor.noise else 'H'}({time}, {ends})"
        name = factor.plain_name
        return (
            f"{name}({', '.join(map(self.symbol, factor.arguments))})" if factor.arguments else name
        )


TEXT, LATEX, SYMPY = _Text(), _Latex(), _Sympy()
