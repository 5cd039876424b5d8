"""The `bnfta` command."""

import sys
from typing import NoReturn

from bnfta.cli import process


def main() -> NoReturn:
    process.prepare()
    from bnfta.cli.program import run

    status = run(sys.argv[1:])
    process.finish(status)
