"""Writing a file so that it is either whole or untouched."""

import os
from collections.abc import Iterable
from pathlib import Path

from bnfta.errors import InputError, Place


def write_atomically(path: str | os.PathLike[str], data: bytes | str, inputs: Iterable[str] = ()) -> None:
    """Write `data` (text as UTF-8) to `path`, unless that is one of `inputs` under any name."""
    target, place = Path(path), Place(str(path))
    content = data.encode() if isinstance(data, str) else data
    try:
        if not target.exists():
            _replace(target, content, None)
        elif any(Path(name).exists() and target.samefile(name) for name in inputs):
            raise InputError("this is one of the input files, and is never overwritten; choose another name", place)
        elif target.is_file() and os.access(target, os.W_OK):
            _replace(target, content, target.stat().st_mode)
        else:  # A pipe or a device must stay one; a folder or a read-only file refuses.
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"the file cannot be written: {error.strerror}", place) from None


def _replace(path: Path, content: bytes, mode: int | None) -> None:
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".bnfta-{os.urandom(6).hex()}.tmp")
    try:
        with partial.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if mode is not None:
            partial.chmod(mode)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
