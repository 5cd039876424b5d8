"""A plant's SAPHSOLVE files as whole commands. SAPHIRE cannot be run here, so its published figures are the peer."""

import csv
import json
import sys
import tempfile
from pathlib import Path

from measure import print_table, whole_process

import bnfta

_MOST_MEGABYTES = 4096
_WIDEST_GAP = 0.01
_HARD_TREES = 2
_WIDEST_CUT = ("--spread", "0.5", "--alpha", "0")
_QUICK = ("--measure", "birnbaum,criticality,raw,rrw,posterior")


def _by_tree(files):
    trees = {}
    for file in files:
        trees.setdefault(json.loads(file.read_bytes())["saphiresolveinput"]["header"]["eventtree"]["name"], []).append(
            file
        )
    return trees


def _command(limit, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        run = whole_process([sys.executable, "-m", "bnfta", *arguments, "-o", answer], limit, repeats=1)
        return run if run.failure else run._replace(answer=json.loads(answer.read_text())["rows"])


def _total(run):
    return [row for row in run.answer or () if row["event"] == "total"]


def _gap(row):
    ends = ((row[end], row.get(f"attained_{end}", row[end])) for end in ("lower", "upper"))
    is_proved = row["bounds"] != "estimate"
    return max(
        abs(reached / end - 1) if is_proved and end and reached else float(end != 0 or reached != 0)
        for end, reached in ends
    )


def targets(files, limit):
    trees = _by_tree(files)
    runs = {name: _command(limit, "sequences", *own) for name, own in trees.items()}
    slowest = sorted(runs, key=lambda name: -(runs[name].seconds or limit))[:_HARD_TREES]

    def row(work, run, target, gap=None):
        is_met = not run.failure and run.seconds <= target and run.megabytes <= _MOST_MEGABYTES
        is_met = is_met and (gap or 0) <= _WIDEST_GAP
        return work, run.seconds or run.failure, target, run.megabytes, gap and 100 * gap, "yes" if is_met else "NO"

    def rows():
        yield row(f"sequences of {slowest[0]}, the slowest of {len(trees)} trees", runs[slowest[0]], 5)
        yield row(f"sequences of all {len(files)} files", _command(limit, "sequences", *files), 25)
        for name in slowest:
            yield row(f"posteriors for {name}", _command(limit, "diagnose", *trees[name], "--given", "total"), 15)
            yield row(f"importance for {name}", _command(limit, "importance", *trees[name], *_QUICK), 15)
        for name in slowest:
            events = [f"--event={event.name}" for event in bnfta.load(*trees[name]).events if event.house is None]
            run = _command(limit, "diagnose", *trees[name], "--given", "total", *_WIDEST_CUT, *events)
            gaps = (_gap(one) for one in run.answer or () if one["bounds"] != "exact")
            yield row(f"fuzzy posteriors for {name}", run, 60, max(gaps, default=0))
        yield row(f"importance over all {len(files)} files", _command(limit, "importance", *files, *_QUICK), 60)
        # The tree with the most files has the most terms, and its sum is the hardest to bound.
        for name in dict.fromkeys([slowest[0], max(trees, key=lambda name: len(trees[name]))]):
            run = _command(limit, "sequences", *trees[name], "--event", "total", "--spread", "0.5")
            yield row(
                f"frequency of {name} at --spread 0.5, 11 levels", run, 30, max(map(_gap, _total(run)), default=1)
            )

    print_table("Event trees, as whole commands", ["work", "time (s)", "target (s)", "MB", "gap (%)", "met"], rows())


def against_published(files, published):
    """`published` is a CSV file with the columns `event tree`, `cut sets` and `frequency`."""
    with published.open(newline="") as stream:
        figures = {line["event tree"]: line for line in csv.DictReader(stream)}

    def row(name, own):
        methods = {row["method"]: row["lower"] for row in bnfta.Analysis(bnfta.load(*own)).compare().rows}
        theirs, exact = float(figures[name]["frequency"]), methods["exact"]
        numbers = (f"{number:.3e}" for number in (theirs, methods["delete-term"], exact))
        return name, f"{int(figures[name]['cut sets']):,}", *numbers, f"{theirs / exact:.2f}"

    header = ["event tree", "SAPHIRE's cut sets", "published", "delete-term", "exact", "published / exact"]
    print_table("Frequencies a year", header, (row(*tree) for tree in _by_tree(files).items() if tree[0] in figures))
