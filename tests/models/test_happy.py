"""The holographic state, against a tiling that is built by reflections in the Poincaré disc."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import jaxstab as js


def hexagons(layers):
    """The number of tiles, the pairs that share an edge, and the tile of each open edge in turn."""
    # From a tile's centre to its neighbour's, cosh(d / 2) = cos(π / 4) / sin(π / 6).
    reach = np.tanh(np.arccosh(2**0.5))
    turns = [np.diag([np.exp(1j * np.pi * k / 3), 1]) for k in range(6)]
    steps = [turn @ [[1, reach], [reach, 1]] for turn in turns]

    def centre(tile):
        return tile[0, 1] / tile[1, 1]

    def number(tile):
        return next((k for k, t in enumerate(tiles) if abs(centre(t) - centre(tile)) < 1e-9), None)

    tiles = [np.eye(2)]
    for _ in range(layers):
        for tile, step in itertools.product(list(tiles), steps):
            tiles += [tile @ step] * (number(tile @ step) is None)
    edges, legs = set(), []
    for (k, tile), step in itertools.product(enumerate(tiles), steps):
        if (other := number(tile @ step)) is not None:
            edges.add((min(k, other), max(k, other)))
        else:
            middle = tile @ step @ [-np.tanh(np.arccosh(2**0.5) / 2), 1]
            legs.append((np.angle(middle[0] / middle[1]), k))
    return len(tiles), sorted(edges), [k for _, k in sorted(legs)]


def minimal_cut(count, edges, legs, inside):
    outer = [(tile, count + side) for tile, side in zip(legs, inside.astype(int), strict=True)]
    u, v = np.array([*edges, *outer], np.int32).T
    capacities = sparse.coo_array((np.ones(len(u), np.int32), (u, v)), (count + 2,) * 2).tocsr()
    return sparse.csgraph.maximum_flow(capacities + capacities.T, count, count + 1).flow_value


@pytest.mark.parametrize("layers", [0, 1, 2])
def test_every_arc_has_the_entropy_of_its_minimal_cut(layers):
    model, (count, edges, legs) = js.models.happy(layers), hexagons(layers)
    size, sector = len(legs), len(legs) // 6
    assert model.state.num_qubits == size == [6, 30, 114][layers]
    arcs = np.array([[model.box(a, a + n) for n in range(size // 2 + 1)] for a in range(size)])
    cuts = np.array(
        [[minimal_cut(count, edges, legs, arc) for arc in row] for row in arcs[:sector]]
    )
    entropies = np.asarray(js.entropy(model.state, arcs))
    # The two numberings may start at different legs.
    assert any(
        np.array_equal(np.roll(entropies, shift, 0), np.tile(cuts, (6, 1)))
        for shift in range(sector)
    )


def test_one_tile_is_perfect():
    triples = np.array(list(itertools.combinations(range(6), 3)))
    assert js.entropy(js.models.happy(0).state, triples).tolist() == [3] * 20


def test_one_layer_is_a_contraction_of_prisms_with_their_signs():
    prism = js.StabilizerState.from_graph(nx.circular_ladder_graph(3))
    # The gate's outputs, and then the halves of the Bell pairs that feed it.
    centre, legs = [3, 4, 5, 0, 1, 2], [2, 3, 4, 0, 1]
    pairs = [(leg, 6 + 6 * k) for k, leg in enumerate(centre)]
    whole, zero = js.networks.contract(js.tensor_product(*[prism] * 7), pairs)
    x, z, signs = whole.to_check_matrix()
    order = np.add.outer(5 * np.arange(6), legs).ravel()
    assert not zero
    assert (
        js.StabilizerState.from_check_matrix(x[:, order], z[:, order], signs)
        == js.models.happy(1).state
    )


def test_the_command(command):
    out = command("evaluate --model happy:1 --parties 2 --measure entropy --format csv").out
    assert out.splitlines()[-1] == "happy:1,0,3"


def test_bad_layers():
    with pytest.raises(js.InputError, match="layers must be at least 0"):
        js.models.happy(-1)
    with pytest.raises(js.LimitError, match="layers is 7, above the limit of 6"):
        js.models.happy(7)
