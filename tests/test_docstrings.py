import doctest
import pkgutil
from importlib import import_module

import pytest

import feyn2stoch

MODULES = [found.name for found in pkgutil.walk_packages(feyn2stoch.__path__, "feyn2stoch.")]


def test_the_examples_in_docstrings():
    results = [doctest.testmod(import_module(name)) for name in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 30


@pytest.mark.parametrize("name", feyn2stoch.__all__)
def test_each_public_name_is_documented(name):
    assert getattr(feyn2stoch, name).__doc__


def test_a_misspelt_keyword():
    with pytest.raises(TypeError, match="Did you mean 'order'"):
        feyn2stoch.enumerate_diagrams(ordre=2)
