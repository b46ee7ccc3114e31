"""Entropies and invariants of qudits, by eliminations and Gauss sums over Z_d."""
