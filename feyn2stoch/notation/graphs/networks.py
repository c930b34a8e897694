"""Graphs to and from networkx."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import (
    Reading,
    drop_isolated,
    named_graph,
    read_line,
    with_outside_opened,
    with_weights,
)
from feyn2stoch.notation.numbers import is_number, read_number
from feyn2stoch.runtime.errors import InputError

if TYPE_CHECKING:
    import networkx

OUR_ATTRIBUTES = {"index", "start", "id", "key", "fields"}
"""Those of an edge that say which one it is."""

IS_SOURCE = "is_source"


class _NodeAttributes(dict[str, object]):
    """An internal vertex has None as its `leg`. GraphML cannot hold that, so it is not stored."""

    def __missing__(self, key: str) -> None:
        if key != "leg":
            raise KeyError(key)


def to_networkx(graph: Graph) -> networkx.MultiGraph:
    """Give a MultiGraph. A leg has its number from 1 as `leg`, and an edge its index as key.

    A source has `is_source`, and an edge may have `fields`, such as "phi:chi" from its `start` on.
    """
    import networkx

    network = networkx.MultiGraph()
    network.node_attr_dict_factory = _NodeAttributes
    network.add_nodes_from(graph.names)
    for leg in range(graph.legs):
        network.nodes[graph.names[leg]]["leg"] = leg + 1
    for e, (v, w) in enumerate(graph.edges):
        network.add_edge(graph.names[v], graph.names[w], key=e, index=e, start=graph.names[v])
        if graph.edge_fields:
            network.edges[graph.names[v], graph.names[w], e]["fields"] = ":".join(
                graph.edge_fields[e]
            )
    for v in graph.sources:
        network.nodes[graph.names[v]][IS_SOURCE] = True
    return network


def from_networkx(network: networkx.Graph) -> Graph:
    """Take any networkx graph. Its univalent nodes are the legs, and each edge counts once."""
    return read_network(network, Reading("networkx"), "networkx")


def read_network(network: networkx.Graph, reading: Reading, notation: str) -> Graph:
    sources = [str(node) for node, marked in network.nodes(data=IS_SOURCE) if marked]
    return read_links(list(network), list(network.edges(data=True)), reading, notation, sources)


def read_links(
    nodes: Sequence[object],
    links: list[tuple[object, object, dict[str, Any]]],
    reading: Reading,
    notation: str,
    sources: Sequence[str] = (),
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
    edges = with_outside_opened(with_weights(edges, weights, reading, notation))
    fields = [read_line(str(data["fields"])) for _, _, data in links if "fields" in data]
    return named_graph(edges, vertices=names, sources=sources, fields=fields)
