"""Sums of graphs from feyngen and feyncop: `name := +G[[1,0],[1,0],[2,0],[3,1]]/2 … ;`."""

import re
from collections.abc import Iterator

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import Reading, named_graph
from feyn2stoch.notation.text import without_comments
from feyn2stoch.runtime.errors import InputError, quoted

_NUMBER = "[0-9]+(?:/[0-9]+)?"
_EDGE = r"\[([0-9]+),([0-9]+)(,\w)?\]"
_TERM = re.compile(
    rf"(?:\w+:=)?[-+]?(?P<before>{_NUMBER}\*)?"
    rf"G\[(?P<edges>(?:{_EDGE},?)+)\](?P<after>[*/]{_NUMBER})?[;:,]?"
)


def is_feyncop(text: str) -> bool:
    return re.search(r"(?<![\w\"])G\[\s*\[\s*[0-9]+\s*,", text) is not None


def read_feyncop(text: str, reading: Reading) -> Iterator[Graph]:
    text, at = re.sub(r"\s", "", without_comments(text)), 0
    while at < len(text):
        if not (term := _TERM.match(text, at)):
            raise InputError(
                f"cannot read {quoted(text[at : at + 30])} in feyncop's sum. It must be a sum of "
                "graphs G[…], with no product and no tensor T[…]."
            )
        edges = re.findall(_EDGE, term["edges"])
        if term["before"] or term["after"]:
            reading.drop("the graphs' coefficients")
        if any(field for _, _, field in edges):
            reading.drop("the edges' fields")
        yield named_graph([(v, w) for v, w, _ in edges])
        at = term.end()
