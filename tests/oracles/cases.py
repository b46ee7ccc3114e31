"""Exact values from an independent implementation. `log2` is None where Z = 0."""

import json
from pathlib import Path

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
NOT_POSITIVE = [case for case in CASES if case["sign"] <= 0]
# Graphs with their pieces, and -log2 Z of their multi-entropies from the big graph.
FOUR_PARTY_CASES = json.loads(Path(__file__).with_name("four-party-cases.json").read_text())
# A graph of 33 qubits, whose multi-entropy of five parties has Z = 0 at n = 4.
FIVE_PARTY_ZERO = json.loads(Path(__file__).with_name("five-party-zero.json").read_text())
