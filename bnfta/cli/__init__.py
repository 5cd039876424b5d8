"""The `bnfta` command."""

import sys
from typing import NoReturn

INTERRUPTED = 130


def main() -> NoReturn:
    try:
        from bnfta.cli import process

        process.prepare()
        from bnfta.cli.program import run

        process.finish(run(sys.argv[1:]))
    except KeyboardInterrupt:  # During start-up, before anything needs to be stopped.
        sys.exit(INTERRUPTED)
