import pytest

from jaxstab.base import limits
from jaxstab.runtime import programs


@pytest.fixture
def lower(monkeypatch):
    """Lowers some limits, so that both sides of them are small."""

    def lower(**values):
        for name, value in values.items():
            monkeypatch.setattr(limits, name, value)
        # A compiled program has passed its checks.
        programs.forget_calls()

    return lower
