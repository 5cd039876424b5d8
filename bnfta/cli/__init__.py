"""The `bnfta` command."""

import gc
import sys
from typing import NoReturn

INTERRUPTED = 130


def main() -> NoReturn:
    try:
        from bnfta.cli import process

        process.prepare()
        from bnfta.cli.program import run

        status = run(sys.argv[1:])
        gc.freeze()  # Or Python would search all that was built for cycles, only to end.
    except KeyboardInterrupt:  # During start-up, before anything needs to be stopped.
        sys.exit(INTERRUPTED)
    if status == INTERRUPTED:
        process.abandon()
    sys.exit(status)
