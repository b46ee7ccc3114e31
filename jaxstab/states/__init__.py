"""Stabilizer states, partitions of their qubits, and what follows from the stabilizer group."""
