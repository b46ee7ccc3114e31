"""Graphs in graph6, one on each line, through NetworkX."""

import math
import re

import numpy as np

from jaxstab.base.checks import check_bit_matrix, quote
from jaxstab.base.extras import require
from jaxstab.interop.networkx_graphs import read_graphs
from jaxstab.io.source import Options, Source
from jaxstab.states.state import StabilizerState

_HEADER = ">>graph6<<"


def resembles(source: Source) -> bool:
    """Only if each line has the length that its first letter promises, and is no Pauli string."""
    texts = [line.text for line in source.lines[:100]]
    if texts[0].startswith(_HEADER):
        return True
    fits = (
        len(text) == 1 + math.ceil(math.comb(max(0, ord(text[0]) - 63), 2) / 6) for text in texts
    )
    whole = "".join(texts)
    return all(fits) and bool(re.fullmatch("[?-~]+", whole) and whole.upper().strip("IXYZ_"))


def read(source: Source, options: Options) -> StabilizerState:
    networkx = require("networkx", "networkx")
    graphs: list[np.ndarray] = []
    for number, line in source.lines:
        if not (text := line.removeprefix(_HEADER)):
            continue
        if text.startswith((":", "&", ";", ">>")):
            raise source.error("sparse6 and digraph6 are not read; convert to graph6", number)
        try:
            if not re.fullmatch("[?-~]+", text):
                raise ValueError("its letters run from ? to ~")
            adjacency, _ = read_graphs(networkx.from_graph6_bytes(text.encode()))
        except (networkx.NetworkXError, ValueError, IndexError) as error:
            raise source.error(f"{quote(text)} is not graph6: {error}", number) from None
        if graphs and len(adjacency) != len(graphs[0]):
            raise source.error(
                f"a batch needs graphs of one size, but this has {len(adjacency)} vertices and "
                f"the first has {len(graphs[0])}",
                number,
            )
        graphs.append(adjacency)
        with source.blamed():
            check_bit_matrix((len(source.lines), *adjacency.shape), "the graphs' adjacency")
    if not graphs:
        raise source.error("it holds no graph")
    with source.blamed():
        return StabilizerState.from_graph(graphs[0] if len(graphs) == 1 else np.stack(graphs))
