"""Given graphs, to be gone through many times. Beyond a few thousand they wait on disk."""

import marshal
import os
from collections.abc import Iterable, Iterator
from operator import eq
from typing import BinaryIO

from feyn2stoch.diagrams.graphs.content import Content
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.runtime.errors import InputError

_HELD = 2000  # graphs, which take a few megabytes


def graph_of(source: Graph | Map) -> Graph:
    return source.graph if isinstance(source, Map) else source


class GraphStore:
    """`kinds` holds each vertex content, number of legs and number of loops that occurs."""

    def __init__(self) -> None:
        self.kinds: dict[tuple[Content, int, int], None] = {}
        self.has_fields = False
        self._held: list[Graph | Map] = []
        self._file: BinaryIO | None = None
        self._chunks: list[tuple[int, int]] = []  # where each starts in the file, and its length

    def add(self, source: Graph | Map) -> None:
        graph = graph_of(source)
        self.kinds[graph.kinds, graph.legs, graph.loops] = None
        self.has_fields |= bool(graph.field_names)
        self._held.append(source)
        if len(self._held) == _HELD:
            self._put_away()

    def __len__(self) -> int:
        return _HELD * len(self._chunks) + len(self._held)

    def __iter__(self) -> Iterator[Graph | Map]:
        for start, length in self._chunks:
            assert self._file is not None
            self._file.seek(start)
            for *shape, fields, field_names, sigma in marshal.loads(self._file.read(length)):
                graph = Graph(*shape, fields=fields, field_names=field_names)
                yield graph if sigma is None else Map(graph, sigma)
        yield from self._held

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, GraphStore) and len(self) == len(other) and all(map(eq, self, other))
        )

    def __hash__(self) -> int:
        return hash(tuple(self.kinds))

    def __reduce__(self) -> tuple[object, ...]:
        return _store_of, (list(self),)

    def _put_away(self) -> None:
        import tempfile
        import weakref

        rows = []
        for source in self._held:
            graph, sigma = graph_of(source), source.sigma if isinstance(source, Map) else None
            shape = graph.legs, graph.order, graph.edges, graph.given_names
            rows.append((*shape, graph.fields, graph.field_names, sigma))
        data = marshal.dumps(rows)
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._chunks.append((self._file.seek(0, os.SEEK_END), len(data)))
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot keep the graphs in a temporary file: {error.strerror}."
            ) from None
        self._held = []


def _store_of(sources: Iterable[Graph | Map]) -> GraphStore:
    store = GraphStore()
    for source in sources:
        store.add(source)
    return store
