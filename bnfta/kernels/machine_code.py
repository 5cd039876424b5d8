"""Compiles a kernel for this processor with LLVM, keeps the result beside Python's own bytecode, and loads it."""

import ctypes
import functools
import importlib.util
import os
import stat
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bnfta.errors import InputError
from bnfta.files import write_atomically

_C_TYPES: dict[str, Any] = {"b": ctypes.c_bool, "i": ctypes.c_int64, "f": ctypes.c_double, "v": None}
_engines: list[Any] = []  # Each owns the memory of its code.


def machine_code(function: Any, arguments: Sequence[Any]) -> Callable[..., Any]:
    """`function`, compiled for arguments of these types."""
    types = [_type_of(argument) for argument in arguments]
    llvm, processor = _llvm()
    content = _cached(function, types, processor)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(content[1:]))
    engine.finalize_object()
    _engines.append(engine)
    prototype = ctypes.CFUNCTYPE(_C_TYPES[chr(content[0])], *(_C_TYPES.get(t, ctypes.py_object) for t in types))
    return prototype(engine.get_function_address("kernel"))


def _type_of(argument: Any) -> str:
    """`b`, `i` or `f` for a number. An array has its element, its axes, and whether it is contiguous: `i4 2 True`."""
    if isinstance(argument, np.ndarray) and argument.dtype.isnative:
        return f"{argument.dtype.str[1:]} {argument.ndim} {argument.flags.c_contiguous}"
    for letter, kinds in (("b", (bool, np.bool_)), ("i", (int, np.integer)), ("f", (float, np.floating))):
        if isinstance(argument, kinds):
            return letter
    raise TypeError(f"a kernel takes numbers and arrays, and no {type(argument).__name__}")


@functools.cache
def _llvm() -> tuple[Any, str]:
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    return llvm, f"{llvmlite.__version__} {llvm.get_process_triple()} {llvm.get_host_cpu_name()} {_features()}"


@functools.cache
def _features() -> str:
    import llvmlite.binding as llvm

    with suppress(RuntimeError):
        return str(llvm.get_host_cpu_features().flatten())
    return ""


def _target() -> Any:
    llvm = _llvm()[0]
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(llvm.get_host_cpu_name(), _features(), opt=2, jit=True)


def _cached(function: Any, types: Sequence[str], processor: str) -> bytes:
    """A file is used only if it is whole and starts with everything that the code was made from."""
    variant = f"{function.__code__.co_filename} {types} {processor}".encode(errors="replace")
    name = f"{function.__name__}.{zlib.crc32(variant):08x}.kernel"
    key = variant + repr([_compiler_version(), *_definition(function, set())]).encode() + b"\0"
    for folder in _folders(function.__code__.co_filename):
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored.startswith(key) and stored[-4:] == _checksum(stored[:-4]):
                return stored[len(key) : -4]
    content = _compile(function, types)
    for folder in _folders(function.__code__.co_filename, create=True):
        with suppress(OSError, InputError):
            write_atomically(folder / name, key + content + _checksum(key + content))
            break
    return content


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _folders(source: str, create: bool = False) -> Iterator[Path]:
    """Whoever can write to one of these decides what this process runs. Beside the bytecode, they already do."""
    beside = Path(importlib.util.cache_from_source(source)).parent
    if create:
        with suppress(OSError):
            beside.mkdir(parents=True, exist_ok=True)
    yield beside
    with suppress(OSError, RuntimeError):  # There may be no home.
        base = Path(os.environ.get("XDG_CACHE_HOME", ""))
        own = ((base if base.is_absolute() else Path.home() / ".cache") / "bnfta").resolve()
        if create:
            own.mkdir(0o700, parents=True, exist_ok=True)
        if _is_private(own):
            yield own


def _is_private(folder: Path) -> bool:
    """Whether other users can neither write to it, nor put another in its place. Windows does not say."""
    if not hasattr(os, "geteuid"):
        return True
    user, own = os.geteuid(), folder.stat()
    if own.st_uid != user or own.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return False
    for above in map(Path.stat, folder.parents):
        # Many systems give each user a group, and let it write to all that the user makes.
        others = stat.S_IWOTH if above.st_gid == user else stat.S_IWOTH | stat.S_IWGRP
        if above.st_uid not in (0, user) or (above.st_mode & others and not above.st_mode & stat.S_ISVTX):
            return False
    return True


@functools.cache
def _compiler_version() -> bytes:
    return b"".join(_checksum(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.py")))


def _definition(function: Any, seen: set[Any]) -> Iterator[Any]:
    """The bytecode of `function` and of what it calls, and the constants that they read."""
    code = function.__code__
    yield importlib.util.MAGIC_NUMBER, code.co_code, code.co_consts, code.co_names, vars(function)
    values = [function.__globals__.get(name) for name in code.co_names]
    values += [vars(value).get(name) for value in values if isinstance(value, ModuleType) for name in code.co_names]
    for value in values:
        if isinstance(value, int | float):
            yield value
        elif callable(value) and hasattr(value, "inlined"):
            yield value.__qualname__
            if value not in seen:
                seen.add(value)
                yield from _definition(value, seen)


def _compile(function: Any, types: Sequence[str]) -> bytes:
    """The letter of the result's type, then an object file."""
    from bnfta.kernels.translation import translate

    llvm, target = _llvm()[0], _target()
    text, result = translate(function, types)
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = llvm.get_process_triple(), str(target.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling, options.loop_vectorization, options.slp_vectorization = False, True, True
    passes = llvm.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    return result.encode() + bytes(target.emit_object(module))
