"""The CUDA kernels: their source, how they are built, and the checks before they are trusted."""
