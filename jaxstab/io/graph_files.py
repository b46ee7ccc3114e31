"""Graphs that NetworkX parses: graph6 and sparse6, one on each line, and GML and GraphML."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxstab.base.checks import check_bit_matrix, quote
from jaxstab.base.extras import require
from jaxstab.interop.networkx_graphs import read_graphs
from jaxstab.io.rows import state_of_graph
from jaxstab.io.source import Options, Source
from jaxstab.states.base import State

_HEADER = re.compile("^>>(graph|sparse)6<<")


def resembles_graph6(source: Source) -> bool:
    """Only if each line has the length that its first letters promise, and is no Pauli string."""
    texts = [line.text for line in source.lines[:100]]
    if _HEADER.match(texts[0]):
        return True
    if not all(re.fullmatch(":?[?-~]+", text) for text in texts):
        return False
    sizes = ((text, *_count_vertices(text)) for text in texts if text[0] != ":")
    fits = (len(text) == used + math.ceil(math.comb(size, 2) / 6) for text, size, used in sizes)
    return all(fits) and bool("".join(texts).upper().strip("IXYZ_"))


def read_graph6(source: Source, options: Options) -> State:
    networkx = require("networkx", "networkx")
    graphs: list[np.ndarray] = []
    for number, line in source.lines:
        if not (text := _HEADER.sub("", line)):
            continue
        format = "sparse6" if text[0] == ":" else "graph6"
        if not re.fullmatch(":?[?-~]+", text):
            raise source.error(
                f"{quote(text)} is not {format}: its letters run from ? to ~", number
            )
        size, _ = _count_vertices(text.removeprefix(":"))
        with source.blamed():
            check_bit_matrix((len(source.lines), size, size), "the graphs' adjacency")
        try:
            adjacency, _ = read_graphs(getattr(networkx, f"from_{format}_bytes")(text.encode()))
        except (networkx.NetworkXError, ValueError, IndexError) as error:
            raise source.error(f"{quote(text)} is not {format}: {error}", number) from None
        if graphs and len(adjacency) != len(graphs[0]):
            raise source.error(
                f"a batch needs graphs of one size, but this has {len(adjacency)} vertices and "
                f"the first has {len(graphs[0])}",
                number,
            )
        graphs.append(adjacency)
    if not graphs:
        raise source.error("it holds no graph")
    return state_of_graph(source, graphs[0] if len(graphs) == 1 else np.stack(graphs), options)


def read_gml(source: Source, options: Options) -> State:
    def parse(networkx: Any) -> Any:
        graph = networkx.parse_gml(source.text, label=None)
        # NetworkX numbers the vertices afresh when it writes, and keeps their names as labels.
        labels = dict(graph.nodes(data="label"))
        named = None not in labels.values() and len(set(labels.values())) == len(graph)
        return networkx.relabel_nodes(graph, labels) if named else graph

    return _read_one(source, options, "GML", parse)


def read_graphml(source: Source, options: Options) -> State:
    if "<!ENTITY" in source.text:
        raise source.error("it defines XML entities, which are never expanded")
    if (count := len(re.findall(r"<graph[\s>]", source.text))) > 1:
        raise source.error(f"it holds {count} graphs; save one to a file")
    return _read_one(
        source, options, "GraphML", lambda networkx: networkx.parse_graphml(source.text.strip())
    )


def _read_one(source: Source, options: Options, format: str, parse: Callable[[Any], Any]) -> State:
    networkx = require("networkx", "networkx")
    try:
        graph = parse(networkx)
    # Each parser has its own errors for text that it cannot read.
    except Exception as error:
        raise source.error(f"it is not a whole {format} file: {error}") from None
    return state_of_graph(source, graph, options)


def _count_vertices(text: str) -> tuple[int, int]:
    """The number that begins a line, and how many letters it takes."""
    if text.startswith("~~"):
        start, stop = 2, 8
    elif text.startswith("~"):
        start, stop = 1, 4
    else:
        start, stop = 0, 1
    count = 0
    for letter in text[start:stop]:
        count = 64 * count + ord(letter) - 63
    return count, stop
