"""The functions spell out their keywords, and these tests hold those to the options."""

import inspect
from typing import Literal, get_args, get_origin

import pytest

import feyn2stoch
from feyn2stoch.calculator.series import SERIES_OPTIONS
from feyn2stoch.checks.verify import VERIFY_OPTIONS
from feyn2stoch.library.listings import COUNT_KEYWORDS, DECOMPOSE_KEYWORDS, ENUMERATE_KEYWORDS
from feyn2stoch.listings.trees import TREE_OPTIONS
from feyn2stoch.simulation.options import SIMULATE_OPTIONS

FUNCTIONS = {
    feyn2stoch.enumerate_diagrams: ENUMERATE_KEYWORDS,
    feyn2stoch.decompose: DECOMPOSE_KEYWORDS,
    feyn2stoch.count: COUNT_KEYWORDS,
    feyn2stoch.trees: TREE_OPTIONS,
    feyn2stoch.series: SERIES_OPTIONS,
    feyn2stoch.simulate: SIMULATE_OPTIONS,
    feyn2stoch.verify: VERIFY_OPTIONS,
}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_keywords_are_the_options(function):
    parameters = dict(inspect.signature(function).parameters)
    del parameters["others"]
    options = {option.keyword: option for option in FUNCTIONS[function]}
    assert parameters.keys() == options.keys()
    for name, parameter in parameters.items():
        assert parameter.default is None or parameter.default in (False, parameter.empty)
        assert f"{name}: " in function.__doc__


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_choices_are_those_that_are_read(function):
    for option in FUNCTIONS[function]:
        annotation = function.__annotations__[option.keyword]
        for part in (annotation, *get_args(annotation)):
            if get_origin(part) is Literal and option.keyword != "model":  # that may also be a file
                with pytest.raises(feyn2stoch.InputError) as refusal:
                    option.read("?", option.flag)
                assert str(refusal.value).endswith(f"one of: {', '.join(get_args(part))}.")
