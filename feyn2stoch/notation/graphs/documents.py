"""Graphs from JSON: this program's `json` and `jsonl` output, and networkx's node-link data."""

import json
import re
from collections.abc import Iterator
from typing import Any

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import Reading, named_graph, with_outside_opened
from feyn2stoch.notation.graphs.networks import IS_SOURCE, read_links
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.version import FORMAT

_BLANK = re.compile(r"(?>(?:\s++|(?:#|//).*+)*)")  # comments too, which people add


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


def is_json_lines(text: str) -> bool:
    """Whether the text starts as our `jsonl` does, so that it can be read a line at a time."""
    return re.match(r'\{"name": .*"edges": .*\}\n\{"name": ', text) is not None


def read_json(text: str, reading: Reading) -> Iterator[Graph]:
    for value in json_values(text, parse_int=str):
        if isinstance(value, dict) and "scalarproducts" in value:
            raise InputError(
                "this looks like feyntrop's input, which holds no legs. Add an edge for each leg, "
                "and give plain pairs such as [(0,1),(1,2)]."
            )
        if isinstance(value, dict) and not value.keys() & {"edges", "links"}:
            if value.get("format", str(FORMAT)) not in map(str, range(1, FORMAT + 1)):
                raise InputError(
                    f"the JSON has format {quoted(value['format'])}, "
                    f"and this version reads up to format {FORMAT}."
                )
            value = value.get("graphs", value.get("maps"))
        for item in value if isinstance(value, list) else [value]:
            if _is_node_link(item):
                yield _read_node_link(item, reading)
            else:
                yield _read_item(item)


def _is_node_link(item: object) -> bool:
    if not isinstance(item, dict) or not isinstance(
        links := item.get("links", item.get("edges")), list
    ):
        return False
    return bool(links) and all(isinstance(link, dict) for link in links)


def _read_node_link(item: dict[str, Any], reading: Reading) -> Graph:
    listed = item.get("nodes", [])
    if not isinstance(listed, list):
        raise InputError('"nodes" in the JSON is not a list.')
    nodes = [node.get("id", i) if isinstance(node, dict) else node for i, node in enumerate(listed)]
    names, links = set(map(str, nodes)), []
    for link in item["links" if "links" in item else "edges"]:
        data = dict(link)
        ends = data.pop("source", None), data.pop("target", None)
        if None in ends or (names and not names >= set(map(str, ends))):
            raise InputError(
                f'the link {quoted(link)} needs a "source" and a "target" among the nodes.'
            )
        links.append((*ends, data))
    marked = (node for node in listed if isinstance(node, dict) and node.get(IS_SOURCE))
    return read_links(nodes, links, reading, "json", [str(node.get("id")) for node in marked])


def _read_item(item: object) -> Graph:
    if not isinstance(item, dict) or not isinstance(item.get("edges"), list):
        raise InputError('the JSON holds no graph: it needs "graphs", "maps" or "edges".')
    for edge in item["edges"]:
        if not (_is_names(edge) and len(edge) == 2):
            raise InputError(f"the edge {quoted(edge)} in the JSON is not a pair of names.")
    legs = item["legs"] if _is_names(item.get("legs")) else None
    edges = [(v, w) for v, w in item["edges"]]
    fields, sources = item.get("fields", []), item.get("sources", [])
    are_pairs = isinstance(fields, list) and all(_is_names(p) and len(p) == 2 for p in fields)
    if not (are_pairs and _is_names(sources)):
        raise InputError('in the JSON, "fields" must be pairs of names, and "sources" names.')
    if "weight" in item and "noise" in item:
        fields = _with_responses(item, fields)
    if legs is None:
        edges = with_outside_opened(edges)
    return named_graph(edges, legs, sources=sources, fields=fields)


def _with_responses(item: dict[str, Any], fields: list[list[str]]) -> list[list[str]]:
    """In the diagram of an equation, each tree edge runs from its later end to its earlier."""
    tree, corrections = item.get("tree"), item.get("corrections", [])
    if not (_is_names(tree) and _is_names(corrections) and len(fields) == len(item["edges"])):
        raise InputError('in the JSON, the diagram of an equation needs "fields" and a "tree".')
    marks = ["strat" if w in corrections else "tilde" for _, w in item["edges"]]
    return [
        [a, f"{marks[e]}({b})" if str(e) in tree else b]  # type: ignore[operator]
        for e, (a, b) in enumerate(fields)
    ]


def _is_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(name, str) for name in value)
