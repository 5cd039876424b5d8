import csv
import io
import json
import math

import numpy as np
import openpyxl
import pytest

from bnfta.errors import InputError
from bnfta.results.result import Result

ROWS = [
    {"event": "主泵", "label": "=1+1", "lower": 1.2345678901234567e-22, "upper": math.inf, "bounds": "exact"},
    {"event": "007", "label": "a\x07b", "lower": -0.5, "upper": None, "bounds": "outer", "members": ("A", "B")},
]
RESULT = Result(
    "importance",
    ROWS,
    ["careful"],
    {"count": np.int64(3), "count_by_order": {1: 10**30}, "evidence_lower": np.float64("nan")},
    {"next/steps": [{"event": "A", "gain": 0.5}]},
    ["A matters."],
)


def test_json_is_strict_and_whole():
    document = json.loads(RESULT.to_json(), parse_constant=pytest.fail)
    assert document == {
        "question": "importance",
        "count": 3,
        "count_by_order": {"1": 10**30},
        "evidence_lower": None,
        "warnings": ["careful"],
        "findings": ["A matters."],
        "rows": [{**ROWS[0], "upper": "inf"}, {**ROWS[1], "members": ["A", "B"]}],
        "next/steps": [{"event": "A", "gain": 0.5}],
    }


def test_csv_keeps_digits_and_disarms_formulas():
    first, second = csv.DictReader(io.StringIO(RESULT.to_csv()))
    assert (first["label"], float(first["lower"]), first["upper"]) == ("'=1+1", ROWS[0]["lower"], "inf")
    assert (second["lower"], second["upper"], json.loads(second["members"])) == ("-0.5", "", ["A", "B"])


def test_frame_has_the_same_rows():
    frame = RESULT.to_frame()
    assert list(frame.columns) == RESULT.to_csv().splitlines()[0].split(",")
    assert list(frame["event"]) == ["主泵", "007"]
    assert frame["upper"][0] == math.inf
    assert RESULT.to_frame("next/steps").to_dict("records") == [{"event": "A", "gain": 0.5}]
    with pytest.raises(InputError, match="next/steps"):
        RESULT.to_frame("next steps")


def test_workbook_keeps_text_as_text(tmp_path):
    RESULT.save(tmp_path / "out.XLSX")
    workbook = openpyxl.load_workbook(tmp_path / "out.XLSX")
    assert workbook.sheetnames == ["importance", "next steps", "about"]
    sheet = workbook["importance"]
    assert (sheet["B2"].value, sheet["B2"].data_type, sheet["A3"].value) == ("=1+1", "s", "007")
    assert sheet["C2"].value == pytest.approx(ROWS[0]["lower"], rel=1e-15, abs=0)
    assert ("warning", "careful") in workbook["about"].values


def test_saved_csv_tells_excel_its_encoding(tmp_path):
    RESULT.save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == RESULT.to_csv().encode("utf-8-sig")


def test_save_refuses_an_input_and_an_unknown_extension(tmp_path):
    source = tmp_path / "model.csv"
    source.write_text("name")
    with pytest.raises(InputError, match=r"model\.csv"):
        Result("probability", ROWS, sources=[str(source)]).save(source)
    assert source.read_text() == "name"
    with pytest.raises(InputError, match="xlsx"):
        RESULT.save(tmp_path / "out.doc")
