"""Graphs to and from networkx."""

from typing import Any

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.edge_lists import named_graph
from feyn2stoch.runtime.errors import InputError


def to_networkx(graph: Graph) -> Any:
    """Give a MultiGraph. A leg has its number from 1 as `leg`, and an edge its index as key."""
    import networkx

    network = networkx.MultiGraph()
    for v, name in enumerate(graph.names):
        network.add_node(name, leg=v + 1 if v < graph.legs else None)
    for e, (v, w) in enumerate(graph.edges):
        network.add_edge(graph.names[v], graph.names[w], key=e, index=e, start=graph.names[v])
    return network


def from_networkx(network: Any) -> Graph:
    """Take any networkx graph. Its univalent nodes are the legs."""
    names = [str(node) for node in network]
    if len(set(names)) < len(names):
        raise InputError("two nodes of the networkx graph are written in the same way.")
    edges = list(network.edges(data=True))
    if all(isinstance(data.get("index"), int) for _, _, data in edges):
        edges.sort(key=lambda edge: edge[2]["index"])
    pairs = [(w, v) if data.get("start") == w else (v, w) for v, w, data in edges]
    return named_graph([(str(v), str(w)) for v, w in pairs], vertices=names)
