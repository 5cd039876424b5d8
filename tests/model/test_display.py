import lxml.html

from bnfta import Event, Gate, Link, Model, Triangular


def test_a_notebook_shows_the_inputs_and_the_logic_as_text():
    events = [Event(f"E{n}", Triangular(0.1, 0.2, 0.4), label="<script>") for n in range(100)]
    gates = [Gate("T", "atleast", [event.name for event in events], k=2)]
    page = lxml.html.fromstring(Model(events=events, gates=gates, links=[Link("T", "Fire", 0.5)])._repr_html_())
    rows = [[cell.text_content() for cell in row] for row in page.iter("tr")]
    assert rows[1] == ["E0", "probability Triangular(0.1, 0.2, 0.4)", "<script>"]
    assert "... and 75 more rows" in page.text_content()
    assert ["source T; target Fire; probability 0.5"] in rows
    assert "top event Fire" in page.text_content()
