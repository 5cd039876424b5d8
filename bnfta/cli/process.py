"""Settings of the whole process, which a library must leave alone but a command may make."""

import gc
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NoReturn

from bnfta.cli import INTERRUPTED

_SECONDS_TO_UNWIND = 0.3
# Models are many small objects without cycles, which the default threshold would scan again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def prepare() -> None:
    """Call this before NumPy is imported."""
    # Starting a thread for each core costs more than the small matrices here gain from it.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # It was closed, or there is no console.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _watch_for_interrupt()


def _watch_for_interrupt() -> None:
    """A compiled loop never sees KeyboardInterrupt, so a thread ends the process if the usual way takes too long."""
    receive: Callable[[int], bytes]
    if os.name == "posix":
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        receive = partial(os.read, reader)
    else:  # Only a socket will do there.
        import socket

        receiver, sender = socket.socketpair()
        sender.setblocking(False)
        receive, writer = receiver.recv, sender.detach()
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)

    def watch() -> None:
        while receive(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_SECONDS_TO_UNWIND)
        abandon()

    threading.Thread(target=watch, daemon=True).start()


def stop_workers() -> None:
    if multiprocessing := sys.modules.get("multiprocessing"):
        # A pool's own thread prints a traceback if its workers end while it holds cancelled work.
        threading.excepthook = lambda _: None
        for worker in multiprocessing.active_children():
            worker.terminate()


def abandon() -> NoReturn:
    """Exit without waiting for threads or workers that are still calculating."""
    stop_workers()
    show_cursor = b"\x1b[?25h\r\x1b[K" if os.isatty(2) else b""
    os.write(2, show_cursor + b"interrupted\n")
    os._exit(INTERRUPTED)
