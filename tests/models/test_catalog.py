"""A new model is one file, named in one place."""

import pytest

from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.calculator import series
from feyn2stoch.choices.job import select
from feyn2stoch.models import catalog
from feyn2stoch.models.model import Model
from feyn2stoch.models.problem import ModelKind, correlation_of_legs
from feyn2stoch.models.values import Plain
from feyn2stoch.notation.numbers import read_number
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given, Option

WEIGHT = Option("--weight W", "What each edge gives.", "Model", read=read_number, default=1)


class Toy(Model[Plain]):
    description = "toy"

    def __init__(self, weight):
        self.weight = weight

    def feynman(self, graph, embedding):
        return Plain(self.weight ** len(graph.edges))

    def stochastic(self, forests, embedding):
        graph = forests[0].graph
        shares = map(TimeIntegrals(graph).share, forests)
        return (Plain(self.weight ** len(graph.edges) * share) for share in shares)

    def finish(self, value):
        return value.number

    def seconds(self, route, graph):
        return 1e-4


def pose(given, purpose):
    return correlation_of_legs(Toy(given[WEIGHT]), select(given, up_to=True), "toy")


def test_a_toy_model(monkeypatch):
    monkeypatch.setattr(catalog, "MODELS", [*catalog.MODELS, ModelKind("toy", (WEIGHT,), pose)])
    found = series.compute_series(Given({"model": "toy", "weight": 2, "order": 2}))
    assert [(u.feynman, u.stochastic) for u in found.terms] == [(2, 2), (-24, -24), (768, 768)]
    helps = {option.flag: option.help for option in catalog.model_options(catalog.MODELS)}
    assert "toy" in helps["--model"] and helps["--weight"].startswith("toy: ")
    with pytest.raises(InputError, match="--weight is for --model toy"):
        series.compute_series(Given({"weight": 2}))
