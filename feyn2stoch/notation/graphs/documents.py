"""Graphs from this program's `json` and `jsonl` output."""

import json
import re
from collections.abc import Iterator
from typing import Any

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.edge_lists import named_graph
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.version import FORMAT

_BLANK = re.compile(r"(?:\s|(?:#|//).*+)*+")  # comments too, which people add


def is_json(text: str) -> bool:
    return re.match(_BLANK.pattern + r'(\[\s*)?\{\s*"[^"]*"\s*:', text) is not None


def json_values(text: str, **options: Any) -> Iterator[Any]:
    """Read one JSON value after another."""
    decoder, at = json.JSONDecoder(**options), 0
    while (blank := _BLANK.match(text, at)) and blank.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, blank.end())
        except json.JSONDecodeError as error:
            raise InputError(f"the JSON is broken at line {error.lineno}: {error.msg}.") from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply.") from None
        yield value


def read_json(text: str) -> Iterator[Graph]:
    for value in json_values(text, parse_int=str):
        if isinstance(value, dict) and "edges" not in value:
            if value.get("format", str(FORMAT)) not in map(str, range(1, FORMAT + 1)):
                raise InputError(
                    f"the JSON has format {quoted(value['format'])}, "
                    f"and this version reads up to format {FORMAT}."
                )
            value = value.get("graphs", value.get("maps"))
        for item in value if isinstance(value, list) else [value]:
            yield _read_item(item)


def _read_item(item: Any) -> Graph:
    if not isinstance(item, dict) or not isinstance(item.get("edges"), list):
        raise InputError('the JSON holds no graph: it needs "graphs", "maps" or "edges".')
    for edge in item["edges"]:
        if not (_is_names(edge) and len(edge) == 2):
            raise InputError(f"the edge {quoted(edge)} in the JSON is not a pair of names.")
    legs = item["legs"] if _is_names(item.get("legs")) else None
    return named_graph([(v, w) for v, w in item["edges"]], legs)


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(name, str) for name in value)
