"""The server by itself: its guards, its stages, and how it starts and stops."""

import json
import math
import signal
import socket
import subprocess
import sys
import threading
from http.client import HTTPConnection

import pytest
from lxml import html

from bnfta import Analysis
from bnfta.cli.program import run
from bnfta.context import Context
from bnfta.serving import inquiries
from bnfta.serving.editions import Variant, WatchedFiles

MODEL = """\
bnfta: 1
time: 10
events:
  A: {probability: {triangular: [0.05, 0.1, 0.4]}}
  B: 0.2
  C: {rate: 0.01}
gates:
  T: {or: [A, B]}
  U: {and: [T, C]}
"""


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "m.yaml").write_text(MODEL)
    return path


def fetch(site, path, sent=None, token=None, **headers):
    connection = HTTPConnection("127.0.0.1", site.server.port, timeout=60)
    query = site.address.partition("?")[2] if token is None else f"token={token}"
    body = None if sent is None else json.dumps(sent)
    connection.request(
        "POST" if body else "GET", f"{path}?{query}", body, {"Content-Type": "application/json", **headers}
    )
    response = connection.getresponse()
    return response.status, response.read().decode(), response.headers


def last_frame(site, **state):
    frame = {"doing": "starting", "mark": None}
    while frame["doing"]:
        frame = json.loads(fetch(site, "/frame", {**state, "mark": frame["mark"]})[1])
    return frame


def core(frame, name):
    return html.fromstring(frame["panels"]["ranking"]).xpath(
        f"//tr[@data-row='{name}']/td[@class='core']//span/text()"
    )[0]


@pytest.mark.parametrize("path", ["/", "/page.js", "/frame", "/report", "/leave", "/membership.svg"])
def test_every_route_needs_the_token_and_its_own_host_and_origin(serve, file, path):
    site = serve(file)
    sent, port = {} if path in ("/frame", "/report", "/leave") else None, site.server.port
    for wrong in (
        {"token": ""},
        {"token": "%C3%A9"},
        {"token": "", "Cookie": f"bnfta-{port}=guess"},
        {"Host": f"other.invalid:{port}"},
        {"Origin": "http://other.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        status, text, headers = fetch(site, path, sent, **wrong)
        assert status == 403 and "Set-Cookie" not in headers and site.address[-20:] not in text


def test_the_cookie_stands_in_for_the_token_and_no_other_file_is_served(serve, file):
    site = serve(file)
    status, _, headers = fetch(site, "/", Origin=f"http://127.0.0.1:{site.server.port}")
    assert status == 200 and site.server.socket.getsockname()[0] == "127.0.0.1"
    assert "default-src 'none'" in headers["Content-Security-Policy"] and "HttpOnly" in headers["Set-Cookie"]
    assert fetch(site, "/page.js", token="", Cookie=headers["Set-Cookie"].partition(";")[0])[0] == 200
    assert {fetch(site, path)[0] for path in ("/m.yaml", "/server.py", "/static/page.js", "/../m.yaml")} == {404}
    assert serve(file).address[-20:] != site.address[-20:]


@pytest.mark.parametrize("sent", [[], {"given": "T"}, {"time": "soon"}, {"alpha": "nan"}, {"view": "plan"}])
def test_a_malformed_request_is_refused(serve, file, sent):
    assert fetch(serve(file), "/frame", sent)[0] == 400


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"given": ["B", "C", "T=ok"]}, "B=failed and T=ok cannot hold together"),
        ({"given": ["Gone"]}, "'Gone', which is not defined"),
        ({"set": ["B=2"]}, "'B'"),
        ({"time": -1}, "the time is -1"),
    ],
)
def test_a_refused_question_keeps_the_picture_and_shows_no_number(serve, file, state, words):
    frame = last_frame(serve(file), **state)
    assert words in html.fromstring(frame["panels"]["alerts"]).text_content()
    assert 'data-item="U"' in frame["picture"] and not frame["panels"]["ranking"].strip()


def test_another_time_and_another_value(serve, file):
    site = serve(file)
    assert float(core(last_frame(site, time=50), "C")) == pytest.approx(1 - math.exp(-0.5), rel=2e-3)
    assert float(core(last_frame(site, given=["T"], set=["B=0.5"]), "A")) == pytest.approx(0.1 / 0.55, rel=3e-3)
    assert file.read_text() == MODEL


def test_a_saved_file_is_read_again_and_a_wrong_one_keeps_the_last(serve, file):
    site = serve(file)
    file.write_text(MODEL.replace("B: 0.2", "B: 0.25"))
    assert core(last_frame(site), "B") == "0.25"
    file.write_text(MODEL.replace("B: 0.2", "B: 7"))
    assert core(frame := last_frame(site), "B") == "0.25" and "m.yaml:5:" in frame["panels"]["alerts"]
    file.unlink()
    assert "no such file" in last_frame(site)["panels"]["alerts"]
    file.write_text(MODEL)
    assert core(frame := last_frame(site), "B") == "0.2" and not frame["panels"]["alerts"].strip()


def test_the_crisp_answer_comes_first_and_the_last_is_that_of_diagnose(file):
    edition = WatchedFiles([str(file)], None, {}).edition
    first, *_, last = inquiries.diagnosis(edition, Variant(), ["T"], threading.Event())
    (row,) = (row for row in first.result.rows if row["event"] == "A")
    assert first.crisp and first.doing and row["lower"] == row["upper"] == pytest.approx(0.1 / 0.28)
    assert not last.crisp and not last.doing and last.result.rows == Analysis(edition.model).diagnose(["T"]).rows


def test_a_newer_click_cancels_older_work_but_folding_and_a_late_request_do_not(serve, file, monkeypatch):
    diagnose = Analysis.diagnose

    def endless(analysis, given, *others, **options):
        while given == ("T",) and not Context(analysis._asker.settings).spent:
            threading.Event().wait(0.005)
        return diagnose(analysis, given, *others, **options)

    monkeypatch.setattr(Analysis, "diagnose", endless)
    site = serve(file)
    fetch(site, "/frame", {"tab": "t", "turn": 1, "given": ["T"]})
    older = site.tabs["t"].inquiries["diagnosis"]
    fetch(site, "/frame", {"tab": "t", "turn": 2, "given": ["T"], "folded": ["T"], "alpha": 1})
    assert older.thread.is_alive() and not older.cancelled.is_set()
    assert core(last_frame(site, tab="t", turn=3, given=["B"]), "B") == "1"
    older.thread.join(30)
    assert not older.thread.is_alive() and older.known.result is None
    assert fetch(site, "/frame", {"tab": "t", "turn": 2, "given": ["T"]})[0] == 204


def test_a_port_in_use_is_named(file, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert run(["serve", str(file), "--port", str(port)]) == 2
    assert f"port {port} is in use" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_the_command_prints_its_address_and_stops_at_ctrl_c(file):
    command = [sys.executable, "-m", "bnfta", "serve", file, "--port", "0", "--given", "T"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        address = server.stdout.readline()
        server.send_signal(signal.SIGINT)
        errors = server.communicate(timeout=30)[1]
    assert address.startswith("http://127.0.0.1:") and address.endswith("&given=T%3Dfailed\n")
    assert (server.returncode, errors.strip()) == (130, "interrupted")


def test_an_event_tree_shows_frequencies_and_then_shares(serve, file):
    file.write_text(
        "bnfta: 1\nevents: {A: 0.1, B: 0.2}\noutcomes: {Bad: {loss: 10}}\nevent_trees:\n  E:\n    frequency: 2\n"
        "    sequences: {S1: {path: [A], outcome: Bad}, S2: {path: [A=ok, B], outcome: Bad}}\n"
    )
    site = serve(file)
    frame = last_frame(site, given=["A=ok"])
    assert html.fromstring(frame["panels"]["outcomes"]).xpath("//td/span/span/text()") == ["0.4", "4"]
    assert "frequency 0.4" in frame["picture"]
    assert core(last_frame(site, given=["Bad"], select="Bad"), "A") == "0.357"


def test_a_node_is_ranked_by_the_state_that_rose_most(serve, file):
    file.write_text(
        "bnfta: 1\nnodes: {Power: {states: [on, weak, off], table: [{p: [0.7, 0.2, 0.1]}]}}\n"
        "gates: {T: {or: [Power=weak, Power=off]}}\n"
    )
    frame = last_frame(serve(file), given=["T"], select="Power")
    assert html.fromstring(frame["panels"]["ranking"]).xpath("//@data-row") == ["Power=weak", "T"]
    assert core(frame, "Power=weak") == "0.667" and "0.333" in frame["panels"]["measures"]


def test_time_slices_open_at_the_first_or_at_the_latest_observation(serve, file):
    file.write_text(
        "bnfta: 1\nstep: 5\nnodes:\n  W:\n    states: [ok, failed]\n    previous: [W]\n    initial: [0.9, 0.1]\n"
        "    table: [{given: [ok], p: [0.8, 0.2]}, {given: [failed], p: [0, 1]}]\n"
    )
    site = serve(file)
    assert core(frame := last_frame(site), "W") == "0.1" and frame["time"]["now"] == 0
    assert last_frame(site, given=["W=ok@10"])["time"]["now"] == 10
    assert core(last_frame(site, given=["W=ok@10"], time=20), "W=ok") == "0.64"
