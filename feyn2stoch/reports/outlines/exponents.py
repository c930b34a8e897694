"""The series of the critical exponents, and their estimates."""

from collections.abc import Iterator

from feyn2stoch.calculator.critical.results import SERIES, CriticalModel, Exponents
from feyn2stoch.reports.blocks import Block, Fields, Heading, Math, Phrase, Table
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


def exponents_outline(result: Exponents) -> Iterator[Block]:
    yield Heading(
        "report", "Critical exponents", [f"d = {float(result.dim):g}, {result.loops} loops"]
    )
    for model in result.models:
        yield Heading("order", f"O({model.components})")
        for names in (SERIES[:2], SERIES[2:]):
            powers = range(max(len(model.series[name]) for name in names))
            rows = [[_power(k), *(_cell(model, name, k) for name in names)] for k in powers]
            yield Table(["term", *(NAMES[name] for name in names)], rows, "lrr")
        if model.estimates:
            found = model.estimates.items()
            yield Fields([(NAMES[name], [measured(e.value, e.error)]) for name, e in found])


def _power(k: int) -> Phrase:
    return couplings({4: k} if k else {}, {4: "u"})


def _cell(model: CriticalModel, name: str, k: int) -> Phrase:
    if k >= len(model.series[name]):
        return ""
    return measured(model.series[name][k], model.series_errors[name][k])
