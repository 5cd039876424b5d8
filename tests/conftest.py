import pytest

from bnfta import kernels


@pytest.fixture(autouse=True)
def fresh_kernels(monkeypatch):
    """Whether a loop is compiled depends on the work done so far, which must not be that of other tests."""
    monkeypatch.setattr(kernels, "_steps_done", 0)
    monkeypatch.setattr(kernels, "_has_warned", False)
