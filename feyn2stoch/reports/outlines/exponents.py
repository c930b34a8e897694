"""The series of the critical exponents, and their estimates."""

from collections.abc import Iterator

from feyn2stoch.calculator.critical.results import CriticalModel, Exponents
from feyn2stoch.reports.elements import Element, Fields, Heading, Math, Phrase, Table
from feyn2stoch.reports.outlines.phrases import couplings, measured

NAMES = {
    "beta": Math("beta", r"\beta"),
    "fixed_point": Math("u*", "u^*"),
    "eta": Math("η", r"\eta"),
    "inverse_nu": Math("1/ν", r"1/\nu"),
    "nu": Math("ν", r"\nu"),
    "omega": Math("ω", r"\omega"),
    "z": Math("z", "z"),
}


def exponents_outline(result: Exponents) -> Iterator[Element]:
    place = f"d = {float(result.dim):g}"
    if result.variable == "epsilon":
        place = f"ε = {6 if result.theory == 'phi3' else 4} − d, estimates in {place}"
    yield Heading("report", "Critical exponents", [f"{place}, {result.loops} loops"])
    for model in result.models:
        yield Heading(
            "order", "Lee–Yang edge" if result.theory == "phi3" else f"O({model.components})"
        )
        for first in range(0, len(model.series), 2):
            names = list(model.series)[first : first + 2]
            powers = range(max(len(model.series[name]) for name in names))
            rows = [[_power(result, k), *(_cell(model, name, k) for name in names)] for k in powers]
            yield Table(["term", *(NAMES[name] for name in names)], rows, "l" + "r" * len(names))
        if model.estimates:
            found = model.estimates.items()
            yield Fields([(NAMES[name], [measured(e.value, e.error)]) for name, e in found])


def _power(result: Exponents, k: int) -> Phrase:
    power = couplings({4: k} if k else {}, {4: "u"})
    if result.variable == "u":
        return power
    return Math(power.text.replace("u", "ε"), power.latex.replace("u", r"\varepsilon"))


def _cell(model: CriticalModel, name: str, k: int) -> Phrase:
    if k >= len(model.series[name]):
        return ""
    return measured(model.series[name][k], model.series_errors[name][k])
