"""The kernels in JAX alone, for any device.

They take a batch of matrices, (batch, rows, words), and vectorise across the batch, or down the
rows of large ones. Trip counts are fixed and updates masked, so a device never waits for the host.
"""
