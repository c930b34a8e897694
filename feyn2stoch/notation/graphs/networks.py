"""Graphs to and from networkx."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import (
    Reading,
    drop_isolated,
    named_graph,
    with_outside_opened,
    with_weights,
)
from feyn2stoch.notation.numbers import is_number, read_number
from feyn2stoch.runtime.errors import InputError

if TYPE_CHECKING:
    import networkx

OUR_ATTRIBUTES = {"index", "start", "id", "key"}
"""Those of an edge that only say which one it is."""


class _NodeAttributes(dict[str, object]):
    """An internal vertex has None as its `leg`. GraphML cannot hold that, so it is not stored."""

    def __missing__(self, key: str) -> None:
        if key != "leg":
            raise KeyError(key)


def to_networkx(graph: Graph) -> networkx.MultiGraph:
    """Give a MultiGraph. A leg has its number from 1 as `leg`, and an edge its index as key."""
    import networkx

    network = networkx.MultiGraph()
    network.node_attr_dict_factory = _NodeAttributes
    network.add_nodes_from(graph.names)
    for leg in range(graph.legs):
        network.nodes[graph.names[leg]]["leg"] = leg + 1
    for e, (v, w) in enumerate(graph.edges):
        network.add_edge(graph.names[v], graph.names[w], key=e, index=e, start=graph.names[v])
    return network


def from_networkx(network: networkx.Graph) -> Graph:
    """Take any networkx graph. Its univalent nodes are the legs, and each edge counts once."""
    return read_network(network, Reading("networkx"), "networkx")


def read_network(network: networkx.Graph, reading: Reading, notation: str) -> Graph:
    return read_links(list(network), list(network.edges(data=True)), reading, notation)


def read_links(
    nodes: Sequence[object],
    links: list[tuple[object, object, dict[str, Any]]],
    reading: Reading,
    notation: str,
) -> Graph:
    """Each link has its two ends and its attributes."""
    names = [str(node) for node in nodes]
    if len(set(names)) < len(names):
        raise InputError("two nodes of the graph are written in the same way.")
    if all(is_number(str(data.get("index"))) for _, _, data in links):
        links = sorted(links, key=lambda link: read_number(link[2]["index"], "an edge's index"))
    edges = [
        (str(w), str(v)) if data.get("start") == w else (str(v), str(w)) for v, w, data in links
    ]
    if any(data.keys() - OUR_ATTRIBUTES - {"weight"} for _, _, data in links):
        reading.drop("the edges' attributes")
    drop_isolated(names, edges, reading)
    weights = [data.get("weight", 1) for _, _, data in links]
    return named_graph(
        with_outside_opened(with_weights(edges, weights, reading, notation)), vertices=names
    )
