"""Textbook linear algebra over GF(2), on unpacked bits."""

import itertools

import numpy as np

WORD_BOUNDARIES = (31, 32, 33, 63, 64, 65, 127, 128, 129)


def product(left, right):
    # Floats count exactly at these sizes, and multiply far faster than integers.
    return (np.asarray(left, float) @ np.asarray(right, float) % 2).astype(np.uint8)


def echelon(matrix):
    """Gauss-Jordan, column by column."""
    matrix, top = np.array(matrix, np.uint8), 0
    for column in range(matrix.shape[1]):
        below = top + np.flatnonzero(matrix[top:, column])
        if len(below):
            matrix[[top, below[0]]] = matrix[[below[0], top]]
            others = matrix[:, column] == 1
            others[top] = False
            matrix[others] ^= matrix[top]
            top += 1
    return matrix


def rank(matrix):
    return int(echelon(matrix).any(1).sum())


def assorted_matrices(rng, count, rows, columns):
    """Zero, all ones, and then dense, sparse, low-rank and gapped matrices in turn."""

    def bits(*shape, density=0.5):
        return (rng.random(shape) < density).astype(np.uint8)

    def low_rank():
        inner = rng.integers(min(rows, columns) + 1)
        return product(bits(rows, inner), bits(inner, columns))

    kinds = itertools.cycle(
        [
            lambda: bits(rows, columns),
            lambda: bits(rows, columns, density=1.5 / max(1, rows, columns)),
            low_rank,
            lambda: bits(rows, columns) & bits(rows, 1) & bits(1, columns),
        ]
    )
    fixed = [bits(rows, columns, density=0), bits(rows, columns, density=1)]
    return np.stack([*fixed, *(next(kinds)() for _ in range(count - 2))])


def gauss_sum(form):
    """Σ_x (-1)^Q(x) for Q = Σ_{i ≤ j} M_ij x_i x_j, term by term."""
    points = np.arange(2 ** len(form))[:, None] >> np.arange(len(form)) & 1
    return int((1 - 2 * ((points @ np.triu(form) * points).sum(1) % 2)).sum())


def disguised_form(rng, size):
    """A normal form after a random change of variables: (upper triangle, rank, sign)."""
    pairs = int(rng.integers(size // 2 + 1))
    form, sign = np.zeros((size, size), np.uint8), 1
    for u in range(0, 2 * pairs, 2):
        form[u, u + 1] = 1
        # uv sums to 2, and uv + u + v to -2.
        if rng.random() < 0.5:
            form[u, u] = form[u + 1, u + 1] = 1
            sign = -sign
    if 2 * pairs < size and rng.random() < 0.3:
        form[-1, -1], sign = 1, 0

    density = rng.choice([0, 1 / size, 0.5])
    lower, upper = np.tril(rng.random((2, size, size)) < density, -1) | np.eye(size, dtype=bool)
    change = product(lower, upper.T)[:, rng.permutation(size)]
    form = product(change.T, product(form, change))
    return np.triu(form) ^ np.tril(form, -1).T, 2 * pairs, sign


def reduced_in_turn(words):
    """Each row, as an integer, pivots on its lowest bit once the earlier rows have reduced it."""
    pivots, taken = {}, 0
    for number, row in enumerate(int.from_bytes(row.tobytes(), "little") for row in words):
        while hits := row & taken:
            row ^= pivots[hits & -hits][1]
        if bit := row & -row:
            pivots = {b: (n, r ^ row if r & bit else r) for b, (n, r) in pivots.items()}
            pivots[bit], taken = (number, row), taken | bit
    reduced = np.zeros_like(words)
    for number, row in pivots.values():
        reduced[number] = np.frombuffer(row.to_bytes(4 * words.shape[1], "little"), np.uint32)
    return reduced


def assorted_rings(rng, batch, layers, words, sites, is_mixed=False):
    """Packed columns, some words of which are zero, and steps with any maps on disjoint pairs.

    Layers pair neighbours on a ring, and in turn sites that are three apart.
    """
    matrices = rng.integers(2**32, size=(batch, 2, words, sites), dtype=np.uint32)
    matrices *= rng.random((batch, 1, words, 1)) < 0.6
    offsets = np.array([0, 1, -1, 1 - sites, sites - 1, 3, -3, 3 - sites, sites - 3], np.int32)
    steps = rng.integers(
        2 ** (20 if is_mixed else 17), size=(batch, layers, sites), dtype=np.uint32
    )
    leads = rng.random(steps.shape) < 0.5
    for layer in range(layers):
        distance, first = (3, 5) if layer % 3 == 2 and sites > 3 else (1, 1)
        own = leads[:, layer] & ~np.roll(leads[:, layer], distance, -1)
        follows = np.roll(own, distance, -1)
        codes = own * (first + 2 * (np.arange(sites) + distance >= sites))
        codes += follows * (first + 1 + 2 * (np.arange(sites) < distance))
        steps[:, layer] = np.where(own, steps[:, layer], steps[:, layer] >> 16 << 16) | codes << 20
    offsets = np.tile(offsets, (batch, 1))
    if not is_mixed:
        return matrices, steps, offsets
    logical = rng.integers(2**32, size=(batch, words // 2), dtype=np.uint32)
    matrices[:, :, words // 2 :] &= logical[:, None, :, None]
    return matrices, steps, offsets, logical


def swept_ring(matrix, layers, offsets, logical=None):
    """The rules of `sweep_ring` for one ring, site by site. Each column is one integer."""

    def as_integer(words):
        return int.from_bytes(np.ascontiguousarray(words).tobytes(), "little")

    def as_words(integer, count):
        return np.frombuffer(int(integer).to_bytes(4 * count, "little"), np.uint32)

    words = matrix.shape[1]
    columns = np.array([[*map(as_integer, site)] for site in matrix.transpose(2, 0, 1)], object)
    half = 32 * words if logical is None else 16 * words
    stabilizers = (1 << half) - 1 - (0 if logical is None else as_integer(logical))
    for steps in layers:
        old = columns.copy()
        for site in np.flatnonzero(steps & 0xFFFF):
            pair = [site, site + offsets[steps[site] >> 20]]
            for side, i, k in np.argwhere((steps[site] >> np.arange(16) & 1).reshape(2, 2, 4)):
                columns[pair[side], i] ^= old[pair[side ^ k // 2], k % 2]
        for site, request in np.argwhere(steps[:, None] >> np.arange(16, 20) & 1):
            side, forgets = int(request == 2), request in (1, 2)
            marked = columns[site, side]
            if not (choices := marked & stabilizers or (0 if forgets else marked)):
                continue
            pivot = choices & -choices
            row = pivot >> half or pivot
            had = columns & pivot != 0
            columns[had] ^= marked
            columns &= ~(row | row << half)
            columns[had & forgets] |= row << half
            columns[site, 1 - side] |= row
            stabilizers = stabilizers & ~row if forgets else stabilizers | row
    swept = np.array([[as_words(c, words) for c in site] for site in columns]).transpose(1, 2, 0)
    return swept if logical is None else (swept, ~as_words(stabilizers, words // 2))
