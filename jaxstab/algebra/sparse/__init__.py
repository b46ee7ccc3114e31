"""Linear algebra over GF(2) on SciPy's sparse matrices. Its shapes follow the data, on the host."""
