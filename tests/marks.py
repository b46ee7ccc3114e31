import pytest


def slow(*values, **options):
    """One case of a parametrised test, which scripts/test leaves to scripts/test-slow."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)
