"""Compiles C with the system's compiler, and caches the libraries by content."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from ftmdsl.diagnostics import Error
from ftmdsl.locations import cache_folder

REMEDY = "install gcc or clang, or name a compiler in CC"
_FLAGS = ("-O2", "-std=c11", "-w", "-shared", "-fPIC")


class NoCompiler(Error):
    """The native engine cannot be used here."""


def load_library(code: str) -> ctypes.CDLL:
    command = [*_compiler(), *_FLAGS]
    key = repr((code, command, sys.platform, platform.machine())).encode()
    folder = cache_folder()
    cached = folder and folder / f"{hashlib.sha256(key).hexdigest()[:32]}.so"
    try:
        if cached and _is_whole(cached):
            return ctypes.CDLL(str(cached))
        return _compile(command, code, cached)
    except OSError as error:
        raise NoCompiler(f"the compiled machine cannot be loaded: {error}") from None


def _compiler() -> list[str]:
    setting = os.environ.get("CC") or "cc"
    with suppress(ValueError, IndexError):
        if shutil.which((words := shlex.split(setting))[0]):
            return words
    raise NoCompiler(f"there is no C compiler (`{setting}`)")


def _is_whole(library: Path) -> bool:
    """Loading a library that was cut short would kill the process."""
    return library.is_file() and _seal(library, library.read_bytes()).exists()


def _seal(library: Path, content: bytes) -> Path:
    """An empty file whose name vouches for the content."""
    return library.with_suffix(f".{hashlib.sha256(content).hexdigest()[:16]}")


def _compile(command: list[str], code: str, cached: Path | None) -> ctypes.CDLL:
    import subprocess
    import tempfile

    with tempfile.TemporaryDirectory(dir=cached and cached.parent) as scratch:
        source, library = Path(scratch, "machine.c"), Path(scratch, "machine.so")
        source.write_text(code, encoding="utf-8")
        done = subprocess.run([*command, "-o", library, source], capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip()[:500] or "no message"
            raise NoCompiler(f"the C compiler failed: {reason}")
        if cached:
            _seal(cached, library.read_bytes()).touch()
        # A rename is atomic, so processes that compile the same code at once do no harm.
        return ctypes.CDLL(str(library.replace(cached) if cached else library))
