"""The results of the calculator, as subjects for the writers and as JSON data."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from feyn2stoch.calculator.critical.results import CriticalModel, Exponents, flow_data_of
from feyn2stoch.calculator.results import (
    DiagramPart,
    ForestPart,
    Series,
    Sums,
    Term,
    TreePart,
    rules_summed,
)
from feyn2stoch.calculator.scans import Scan
from feyn2stoch.reports.graph_records import graph_line
from feyn2stoch.reports.outlines import series
from feyn2stoch.reports.outlines.exponents import exponents_outline
from feyn2stoch.reports.outlines.scans import scan_outline
from feyn2stoch.reports.records import Record, formulas_of, value, values_of
from feyn2stoch.reports.subjects import (
    EXPONENTS_FORMATS,
    SERIES_FORMATS,
    SIMULATION_FORMATS,
    Subject,
    over,
)
from feyn2stoch.runtime.results import Calculated
from feyn2stoch.simulation.results import Simulation


def subject_of_numbers(result: Calculated) -> Subject:
    if isinstance(result, Exponents):
        return _exponents(result)
    assert isinstance(result, Series | Simulation | Scan)
    subject = _scan(result) if isinstance(result, Scan) else _series(result)
    return replace(subject, ready_lines=partial(_for_programs, result))


def _for_programs(result: Series | Simulation | Scan[Any], format: str) -> Iterator[bytes] | None:
    if format not in ("csv", "mathematica"):
        return None
    from feyn2stoch.reports.tables_for_programs import csv_file, mathematica_file

    write: Callable[[Any], str] = csv_file if format == "csv" else mathematica_file
    return iter([write(result).encode()])


def _scan(scan: Scan[Any]) -> Subject:
    subjects = list(map(_series, scan))
    head = {"name": scan.name, "values": list(map(float, scan.values))}
    return Subject(
        command=subjects[0].command,
        key="results",
        formats=subjects[0].formats,
        each=over(subjects),
        record=_document,
        opening=lambda: scan_outline(scan),
        fields=lambda: {"scan": head},
        notes=tuple(dict.fromkeys(note for subject in subjects for note in subject.notes)),
    )


def _document(subject: Subject) -> Record:
    return subject.head() | {subject.key: list(subject.each(subject.record))}


def _series(result: Series | Simulation) -> Subject:
    found = result if isinstance(result, Series) else result.series

    def fields() -> Record:
        head: Record = {"quantity": found.quantity}
        if isinstance(result, Simulation):
            head["mean"] = value(result.mean)
            for name in ("error", "step", "step_error", "walkers", "settled"):
                head[name] = getattr(result, name)
        if found.sums is not None:
            head["sums"] = _sums(found.sums)
        if found.notes:
            head["notes"] = found.notes
        return head

    simulated = isinstance(result, Simulation)
    return Subject(
        command="simulate" if simulated else "series",
        key="terms",
        formats=SIMULATION_FORMATS if simulated else SERIES_FORMATS,
        each=over(found.terms),
        record=_term,
        opening=lambda: series.outline(result),
        fields=fields,
        notes=found.notes,
        equation=None if simulated else lambda: series.as_one_formula(found),
        is_marked=(rules := rules_summed(found)) is not None and rules.theory.is_marked,
    )


def _exponents(result: Exponents) -> Subject:
    head: Record = {"variable": result.variable, "dim": _plain(result.dim), "loops": result.loops}
    flow = flow_data_of(result)
    # A coupling that is a product is named by a formula, which SymPy must be able to read.
    keys = {str(x): value(x) for x in (flow.meanings.values() if flow else ()) if not x.is_Symbol}
    if result.beta is not None:
        head["critical_dim"] = _plain(result.critical_dim)
        if counting := result.power_counting:
            dimensions = {name: _plain(x) for name, x in counting.dimensions.items()}
            head["power_counting"] = vars(counting) | {"dimensions": dimensions}
        head["beta"] = {keys.get(name, name): value(x) for name, x in result.beta.items()}
    elif result.theory != "phi4":
        head["theory"] = result.theory
    if result.notes:
        head["notes"] = result.notes
    return Subject(
        command="exponents",
        key="models",
        formats=EXPONENTS_FORMATS,
        each=over(result.models),
        record=lambda model: _model(model, keys),
        opening=lambda: exponents_outline(result),
        fields=lambda: head,
        notes=result.notes,
    )


def _plain(dimension: Fraction | int) -> int | float:
    return int(dimension) if dimension.denominator == 1 else float(dimension)


def _numbers(series: Mapping[str, Sequence[complex]]) -> Record:
    return {name: list(map(value, row)) for name, row in series.items()}


def _model(model: CriticalModel, keys: Mapping[str, Any]) -> Record:
    which: Record = {"components": model.components}
    if model.couplings is not None and model.coupling_errors is not None:
        names = [keys.get(name, name) for name in model.couplings]
        which = {"couplings": _numbers(dict(zip(names, model.couplings.values())))}
        which["coupling_errors"] = dict(zip(names, model.coupling_errors.values()))
        which |= {"real": model.real, "stable": model.stable}
    return which | {
        "series": _numbers(model.series),
        "series_errors": model.series_errors,
        "estimates": {name: vars(found) for name, found in model.estimates.items()},
    }


def _term(term: Term) -> Record:
    found = {"order": term.order, "content": term.content, "value": value(term.value)}
    found |= {} if term.loops is None else {"loops": term.loops}
    found |= values_of(term, but=("order", "content", "diagrams", "trees", "loops"))
    if term.diagrams is not None:
        found["diagrams"] = [_diagram_part(part) for part in term.diagrams]
    if term.trees is not None:
        found["trees"] = [_tree_part(part) for part in term.trees]
    return found


def _diagram_part(part: DiagramPart) -> Record:
    found: Record = json.loads(graph_line(part.diagram, formulas=False))
    found |= values_of(part, but=("diagram", "forests"))
    return found | (
        {"forests": [_forest_part(forest) for forest in part.forests]} if part.forests else {}
    )


def _forest_part(part: ForestPart) -> Record:
    return {"tree": part.tree, "noise": part.noise} | values_of(part, but=("tree", "noise"))


def _tree_part(part: TreePart) -> Record:
    return {"parents": part.parents, "interpolation": value(part.interpolation)} | formulas_of(
        part.amplitude
    )


def _sums(sums: Sums) -> Record:
    found: Record = {
        "coupling": {valence: str(g) for valence, g in sums.coupling.items()},
        "partial": [value(total) for total in sums.partial],
        "borel_pade": value(sums.borel_pade),
        "borel_pade_error": sums.borel_pade_error,
        "by": sums.by,
    }
    names = ("partial_error", "conformal", "conformal_error", "exact", "rest")
    optional = {name: getattr(sums, name) for name in names}
    return found | {name: entry for name, entry in optional.items() if entry is not None}
