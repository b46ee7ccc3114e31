"""What uniform stabilizer states give exactly. docs/exact-statistics.md derives the formulas."""
