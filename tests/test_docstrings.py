import doctest
import pkgutil
import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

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


def test_the_name_of_a_type_has_one_meaning():
    places = defaultdict(list)
    for path in Path(feyn2stoch.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for found in re.finditer(
            r"^(?:class _?(\w+)|_?([A-Z][a-z]\w*)(?: =|:) (?!TypeVar))", source, re.M
        ):
            places[found[1] or found[2]].append(path.name)
    assert len(places) > 300
    assert {name: files for name, files in places.items() if len(files) > 1} == {}
