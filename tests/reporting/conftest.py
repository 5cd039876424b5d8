import pytest

from bnfta import Event, Gate, Model, Triangular


@pytest.fixture(scope="session")
def awkward():
    """A fuzzy tree with a repeated event, and labels that HTML, DOT or matplotlib might obey."""
    return Model(
        name="</title><b>Plant</b>",
        top="Top",
        events=[
            Event("A<1>", Triangular(0.05, 0.1, 0.2), label='"P" & <script>x()</script>'),
            Event("主泵", 0.3, label="冷却泵失效"),
            Event("C", 2e-5, label=r"$\oops$ \N"),
        ],
        gates=[
            Gate("Top", "or", ["Both", "Other"]),
            Gate("Both", "and", ["A<1>", "主泵"]),
            Gate("Other", "and", ["C", "主泵"]),
        ],
    )
