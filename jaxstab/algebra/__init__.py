"""Linear algebra: one interface, its forms for packed bits and for residues, and work on the host.

That work is on single matrices, polynomials, finite fields, and sparse matrices of bits.
"""
