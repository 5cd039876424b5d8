"""Causality diagrams as equations and as drawings."""

import base64
import contextlib
import random
import zlib
from urllib.parse import quote

import networkx as nx
import pytest
from exchanging import posterior, read

from bnfta.errors import BnftaError, InputError
from bnfta.formats.diagrams import dot, drawio, equations, graphml
from bnfta.formats.diagrams.networkx import from_networkx
from bnfta.formats.networks import bif, hugin, xdsl, xmlbif
from bnfta.formats.networks.pgmpy import to_pgmpy
from bnfta.fuzzy.numbers import Triangular
from bnfta.model.elements import Event, Gate, Link
from bnfta.model.model import Model
from bnfta.network.export import as_tables

LOOP = Model(
    top="top",
    events=[Event("A B", 1e-20), Event("A_B", Triangular(0.1, 0.2, 0.3)), Event('主泵 <"&\\n', 0.5)],
    gates=[Gate("top", "and", ["0.5", '主泵 <"&\\n'])],
    links=[
        Link("A B", "X"),
        Link("A_B", "X", 0.5, "P1"),
        Link("X", "0.5", 0.4),
        Link("0.5", "X", 0.9),
        Link(None, "0.5", 0.1),
    ],
)
PAGE = """<mxGraphModel><root><mxCell id="0"/><mxCell id="1" parent="0"/>
<mxCell id="a" vertex="1" parent="1" style="html=1"
 value="&lt;b&gt;A&lt;/b&gt;&lt;br&gt;1×10&lt;sup&gt;-2&lt;/sup&gt;"/>
<mxCell id="b" vertex="1" parent="1" value="B"/><mxCell id="e" edge="1" parent="1" source="a" target="b" style=""/>
<mxCell id="l" vertex="1" parent="e" style="edgeLabel" value="P1 = 30%"/></root></mxGraphModel>"""
SMALL = ((Event("A", 0.01),), (Link("A", "B", 0.3, "P1"),))


@pytest.mark.parametrize("module", [dot, drawio, graphml])
def test_a_drawing_comes_back_the_same(module):
    back = read(module, module.write(LOOP, []))
    assert (back.top, back.events, back.gates, set(back.links)) == ("top", LOOP.events, LOOP.gates, set(LOOP.links))


def test_equations_keep_the_probability_of_a_loop():
    back = read(equations, equations.write(LOOP, []))
    assert posterior(to_pgmpy(back), back.top, "failed") == pytest.approx(0.5 * (1 - 0.9 * (1 - 0.2 * 0.5 * 0.4)))


def test_and_binds_tighter_than_or():
    model = read(equations, "T = A B ∪\n C·(A | B) # vote\nA = 0.1\nB = 0.2\nC = 50%".encode())
    assert posterior(to_pgmpy(model), "T", "failed") == pytest.approx(0.02 + 0.5 * 0.26)


def test_every_form_has_one_convention():
    packed = base64.b64encode(zlib.compress(quote(PAGE).encode(), wbits=-15))
    graph = nx.DiGraph([("A", "B", {"name": "P1", "probability": 0.3})])
    graph.nodes["A"]["p"] = 0.01
    for model in (
        read(drawio, b"<mxfile><diagram>" + packed + b"</diagram></mxfile>"),
        read(dot, rb'digraph { A [label="A\n0.01"]; subgraph s { B } -> A [dir=back label="P1=0.3"] }'),
        read(graphml, "\n".join(nx.generate_graphml(graph)).encode()),
        from_networkx(graph),
    ):
        assert (model.events, model.links) == SMALL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('target="b"', "", "from 'A' to 'nothing' has a loose end"),
        ('style=""', 'style="startArrow=classic"', "two heads"),
        ('style=""', 'style="endArrow=none"', "no head"),
        ('parent="0"', 'parent="0" visible="0"', "is hidden"),
        ("P1 = 30%", "often", "from 'A' to 'B' has the label 'often'"),
        ('parent="e"', 'parent="1"', "belongs to no arrow"),
    ],
)
def test_what_is_not_understood_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        read(drawio, PAGE.replace(old, new).encode())


def cells(*shapes, arrows=()):
    drawn = [
        f'<mxCell id="{at}" vertex="1" value="{text}" style="{style}"/>' for at, (text, style) in enumerate(shapes)
    ]
    drawn += [f'<mxCell id="e{source}" edge="1" source="{source}" target="{target}"/>' for source, target in arrows]
    return f"<mxGraphModel><root>{''.join(drawn)}</root></mxGraphModel>"


def test_pages_share_names_but_not_ids():
    second = cells(("B", ""), ("C&#10;0.5", ""), ("T&#10;AND", ""), arrows=[(0, 2), (1, 2)])
    first = cells(("A&#10;0.1", ""), ("B&#10;NOT", ""), arrows=[(0, 1)])
    packed = base64.b64encode(zlib.compress(quote(second).encode(), wbits=-15)).decode()
    pages = f'<mxfile><diagram name="One">{first}</diagram><diagram name="Two">{packed}</diagram></mxfile>'
    assert read(drawio, pages.encode()).gates == (Gate("B", "not", ["A"]), Gate("T", "and", ["B", "C"]))
    with pytest.raises(InputError, match=r"page 'Two'.*'A' has the name of"):
        read(drawio, pages.replace(packed, cells(("A&#10;0.2", ""))).encode())


@pytest.mark.parametrize(
    ("text", "style", "kind"),
    [
        ("G", "shape=or", "and"),
        ("G", "shape=xor", "or"),
        ("G&#10;2oo2", "shape=xor", "atleast"),
        ("G", "shape=mxgraph.electrical.logic_gates.logic_gate;operation=and;negating=1", "nand"),
    ],
)
def test_a_gate_symbol_is_a_gate(text, style, kind):
    page = cells(("A&#10;0.1", ""), ("B&#10;0.2", ""), (text, style), arrows=[(0, 2), (1, 2)])
    assert [gate.kind for gate in read(drawio, page.encode()).gates] == [kind]


def test_a_placeholder_hides_only_its_own_line():
    holder = '<object id="1" name="G" placeholders="1" label="NOT&lt;br&gt;%name%"><mxCell vertex="1" style="html=1"/>'
    page = cells(("A&#10;0.1", ""), arrows=[(0, 1)]).replace("</root>", f"{holder}</object></root>")
    assert read(drawio, page.encode()).gates == (Gate("G", "not", ["A"]),)


YED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d6" yfiles.type="nodegraphics"/><key for="edge" id="d10" yfiles.type="edgegraphics"/>
<key attr.name="description" attr.type="string" for="node" id="d5"/>
<graph edgedefault="directed" id="G">
<node id="n0" yfiles.foldertype="group"><data key="d6"><y:GroupNode><y:NodeLabel>Set</y:NodeLabel></y:GroupNode></data>
<graph edgedefault="directed" id="n0:"><node id="n0::n0"><data key="d5"/><data key="d6"><y:ShapeNode>
<y:NodeLabel>&lt;html&gt;A&lt;br&gt;10&lt;sup&gt;-2&lt;/sup&gt;<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
</graph></node>
<node id="n1"><data key="d6"><y:GenericNode><y:NodeLabel>B</y:NodeLabel><y:NodeLabel/></y:GenericNode></data></node>
<edge id="e0" source="n1" target="n0::n0"><data key="d10"><y:PolyLineEdge><y:Arrows source="standard" target="none"/>
<y:EdgeLabel>P1 = 0.3<y:LabelModel/></y:EdgeLabel></y:PolyLineEdge></data></edge>
</graph></graphml>"""


def test_yed_labels_groups_and_arrow_heads():
    model = read(graphml, YED.encode())
    assert (model.events, model.links) == SMALL


def test_a_shape_that_looks_like_a_gate_is_not_taken_for_an_or():
    with pytest.raises(InputError, match="'AND1' looks like a gate"):
        read(dot, b"digraph { A, B [p=0.1]; {A B} -> AND1 }")


@pytest.mark.parametrize("module", [dot, drawio, graphml, equations, bif, hugin, xdsl, xmlbif])
def test_a_damaged_file_gives_a_model_or_a_refusal(module):
    sample = module.write(as_tables(LOOP, []) if module in (bif, hugin, xdsl, xmlbif) else LOOP, [])
    chance, accepted = random.Random(0), 0
    for _ in range(150):
        at, other = chance.randrange(len(sample)), chance.randrange(len(sample))
        with contextlib.suppress(BnftaError):
            read(module, sample[:at] + sample[other : other + chance.randrange(6)] + sample[at + chance.randrange(9) :])
            accepted += 1
    assert accepted < 150
