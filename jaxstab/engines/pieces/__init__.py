"""The engine for four parties, where log Z is a sum over the pieces of state and invariant."""

from jaxstab.engines.pieces.engine import (
    evaluate,
    evaluate_with_totals,
    find_totals,
    find_totals_and_cycles,
)

__all__ = ["evaluate", "evaluate_with_totals", "find_totals", "find_totals_and_cycles"]
