"""FORM's topologies: a sum of products of `node_(number, momenta)`. Each momentum is an edge."""

import re
from collections import defaultdict
from collections.abc import Iterator

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import Reading, named_graph
from feyn2stoch.notation.text import without_comments
from feyn2stoch.runtime.errors import InputError, plural, quoted

_NODE = re.compile(r"node_\(([0-9]+),((?:[^()]|\([^()]*\))*)\)")
_OTHER_FACTOR = re.compile(r"[0-9]+(?:/[0-9]+)?|(?:topo_|edge_)\((?:[^()]|\([^()]*\))*\)")
_MOMENTUM = re.compile(r"(?:\w+\()?-?([A-Za-z]\w*)\)?")


def is_form(text: str) -> bool:
    return re.search(r"node_\(\s*[0-9]", text) is not None


def read_form(text: str, reading: Reading) -> Iterator[Graph]:
    """In FORM's whole log, the graphs are the expressions `NAME = …;` that hold nodes."""
    printed = [body for body in re.findall(r"=([^=;]*+);", text) if is_form(body)]
    if sum(body.count("node_") for body in printed) != text.count("node_"):
        printed = [without_comments(text).strip().rstrip(";")]
    for expression in printed:
        yield from _terms(re.sub(r"[\s\\]", "", expression), reading)


def _terms(text: str, reading: Reading) -> Iterator[Graph]:
    nodes: list[tuple[str, str]] = []
    at = 1 if text.startswith(("+", "-")) else 0
    while True:
        if factor := _NODE.match(text, at):
            nodes.append((factor[1], factor[2]))
        elif factor := _OTHER_FACTOR.match(text, at):
            reading.drop("the factors beside the nodes")
        if not factor or text[factor.end() : factor.end() + 1] not in ("*", "+", "-", ""):
            raise InputError(
                f"cannot read {quoted(text[at : at + 30])} in FORM's sum of products of node_(…)."
            )
        at = factor.end() + 1
        if text[at - 1 : at] != "*":
            yield _graph(nodes, reading)
            nodes = []
        if at > len(text):
            return


def _graph(nodes: list[tuple[str, str]], reading: Reading) -> Graph:
    if len({number for number, _ in nodes}) < len(nodes):
        raise InputError("two nodes of one term of FORM's have the same number.")
    ends: dict[str, list[str]] = defaultdict(list)
    for number, arguments in nodes:
        words = arguments.split(",")
        if "(" in arguments:  # diagrams_ writes a coupling, and then field(momentum)
            reading.drop("the couplings and fields")
            words = [word for word in words if "(" in word]
        for word in words:
            if not (momentum := _MOMENTUM.fullmatch(word)):
                raise InputError(
                    f"FORM's node {number} has {quoted(word)} where one momentum belongs."
                )
            ends[momentum[1]].append(number)
    for name, vertices in ends.items():
        if len(vertices) != 2:
            raise InputError(
                f"the momentum {name} is at {plural(len(vertices), 'node')}, and an edge needs 2."
            )
    return named_graph([(v, w) for v, w in ends.values()], vertices=[number for number, _ in nodes])
