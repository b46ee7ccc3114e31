"""Linear algebra over GF(2) and over Z_d, and on the host, polynomials and sparse matrices."""
