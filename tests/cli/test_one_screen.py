"""The default output is one screen; --all, JSON and CSV have the rest."""

import pytest

from bnfta import Analysis, copy_example

SCREEN = 50


@pytest.mark.parametrize("example", ["cooling", "turbojet", "overheating"])
@pytest.mark.parametrize("command", ["analyze", "diagnose", "importance", "cutsets", "compare"])
def test_the_default_output_fits_a_screen(bnfta, example, command):
    copy_example(example, ".")
    status, out, _ = bnfta(f"{command} {example}.yaml")
    assert status == 0 and 0 < len(out.splitlines()) <= SCREEN


def test_a_narrow_terminal_gets_whole_tables_and_one_screen(bnfta, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    copy_example("cooling", ".")
    copy_example("gas-leak", ".")
    out = bnfta("importance cooling.yaml").out
    assert out.count("PumpB") == 1 and "birnbaum" in out and "A wider window shows the labels" in out
    assert "Pump B fails" in bnfta("importance cooling.yaml --all --alpha 1").out
    lines = bnfta("diagnose gas-leak.yaml --given Fire").out.splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 80 and any("Relief valve…" in line for line in lines)


def test_importance_works_out_only_what_it_shows(bnfta, monkeypatch):
    results, importance = [], Analysis.importance
    monkeypatch.setattr(
        Analysis, "importance", lambda *given, **named: results.append(importance(*given, **named)) or results[-1]
    )
    out = bnfta("importance m.yaml").out
    assert {row["measure"] for row in results[0].rows} == {"criticality", "raw", "birnbaum"}
    assert {row["event"] for row in results[0].rows} == {"A", "B", "C"} and "rrw" not in out
    assert all(word in bnfta("importance m.yaml --all").out for word in ("rrw", "fuim", "Both"))
    assert len({row["measure"] for row in bnfta("importance m.yaml --format json").json["rows"]}) == 10


def test_strong_links_do_not_crowd_out_the_causes(bnfta):
    copy_example("turbojet", ".")
    out = bnfta("diagnose turbojet.yaml").out
    assert "1  B8" in out.splitlines()[4] and "P118" not in out and "and 24 more rows" in out
    assert "P118" in bnfta("diagnose turbojet.yaml --all").out


def test_a_grid_is_thinned_but_keeps_its_corners(bnfta):
    lines = bnfta("sweep m.yaml --vary A=0:0.1 --vary B=0:1").out.splitlines()
    corners = [line.split()[:2] for line in lines if " Top " in line]
    assert len(lines) <= SCREEN and (corners[0], corners[-1]) == (["0", "0"], ["0.1", "1"])
    assert bnfta("sweep m.yaml --vary A=0:0.1 --vary B=0:1 --all").out.count(" Top ") == 121
