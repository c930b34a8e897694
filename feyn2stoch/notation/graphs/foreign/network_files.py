"""The files that networkx and nauty write: GraphML, GML, graph6 and sparse6."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, comb

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import Reading
from feyn2stoch.notation.graphs.networks import read_network
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError

_GRAPH6 = re.compile(r"(?:>>graph6<<)?([?-}])([?-~]+)")
_SPARSE6 = re.compile(r"(?:>>sparse6<<)?:[?-~]{2,}")
_BIAS, _BITS = 63, 6  # each character of graph6 holds six bits, above the code of "?"


def is_graphml(text: str) -> bool:
    return text.lstrip().startswith("<") and re.search(r"<(\?xml|graphml)\b", text) is not None


def is_gml(text: str) -> bool:
    start = r"(?>(?:\s++|#.*+|(?:Creator|Version)\b.*+)*)graph\s*\[\s*[A-Za-z#]"
    return re.match(start, text) is not None


def is_graph6(line: str) -> bool:
    """The first character gives the number of vertices, and that fixes the length."""
    if line.startswith((">>graph6<<", "~")):
        return True
    if not (match := _GRAPH6.fullmatch(line)):
        return False
    return len(match[2]) == ceil(comb(ord(match[1]) - _BIAS, 2) / _BITS)


def is_sparse6(line: str) -> bool:
    return _SPARSE6.fullmatch(line) is not None


@contextmanager
def _refused_as(notation: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # networkx fails in many ways on a damaged file
        cause = " ".join(str(error).split()).rstrip(".") or "it is damaged"
        raise InputError(f"cannot read the {notation}: {cause[:200]}.") from None


def read_graphml(text: str, reading: Reading) -> Iterator[Graph]:
    from networkx.readwrite.graphml import GraphMLReader

    if "<!ENTITY" in text:
        raise InputError("the GraphML defines entities, which are not read.")
    text = re.sub(r"<\?xml.*?\?>|<!--.*?-->", "", text, flags=re.S).strip()
    text = text.replace("<graphml>", f'<graphml xmlns="{GraphMLReader.NS_GRAPHML}">')
    with _refused_as("GraphML"):
        networks = list(GraphMLReader(force_multigraph=True)(string=text))
    if sum(network.number_of_edges() for network in networks) != len(re.findall(r"<edge\b", text)):
        raise InputError("the GraphML has nested graphs, or two edges with the same id.")
    return (read_network(network, reading, "graphml") for network in networks)


def read_gml(text: str, reading: Reading) -> Iterator[Graph]:
    import networkx

    if not re.search(r"\bmultigraph\s+1", text):  # other programs repeat edges without saying so
        text = re.sub(r"\bmultigraph\s+0", "", text)
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    with _refused_as("GML"):
        network = networkx.parse_gml(text, label=None)
    labels = {node: str(data.get("label") or node) for node, data in network.nodes(data=True)}
    if len(set(labels.values())) == len(labels):
        network = networkx.relabel_nodes(network, labels)
    yield read_network(network, reading, "gml")


def read_graph6(line: str, reading: Reading) -> list[Graph]:
    import networkx

    with _refused_as("graph6"):
        network = networkx.from_graph6_bytes(line.encode())
    return [read_network(network, reading, "graph6")]


def read_sparse6(line: str, reading: Reading) -> list[Graph]:
    import networkx

    if line.removeprefix(">>sparse6<<").startswith(":~~"):
        raise InputError(f"the sparse6 has more vertices than the limit of {limits.VERTICES:,}.")
    with _refused_as("sparse6"):
        network = networkx.from_sparse6_bytes(line.encode())
    return [read_network(network, reading, "sparse6")]
