"""Compiles C with the system's compiler, and caches the libraries by content."""

import ctypes
import os
import platform
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from ftmdsl import cache
from ftmdsl.diagnostics import Error

REMEDY = "install gcc or clang, or name a compiler in CC"
_USUAL_COMPILERS = ("cc", "gcc", "clang")
_FLAGS = ("-O2", "-std=c11", "-w", "-shared", "-fPIC")


class NoCompiler(Error):
    """The native engine cannot be used here."""


def load_library(code: str) -> ctypes.CDLL:
    command = [*find_compiler(), *_FLAGS]
    entry = cache.Entry("library", (code, command, sys.platform, platform.machine()), ".so")
    # Reading checks the seal. Loading a library that was cut short would kill the process.
    if entry.read():
        with suppress(OSError):
            return ctypes.CDLL(str(entry.path))
    try:
        return _compile(command, code, entry)
    except OSError as error:
        raise NoCompiler(f"the compiled machine cannot be loaded: {error}") from None


def find_compiler() -> list[str]:
    """The command in CC, which may have options, or else the first usual compiler on the PATH."""
    setting = os.environ.get("CC")
    # A setting is first tried whole, since a program's path may have spaces in it.
    for program in [setting] if setting else _USUAL_COMPILERS:
        if shutil.which(program):
            return [program]
    words = split_command(setting or "", windows=os.name == "nt")
    if words and shutil.which(words[0]):
        return words
    raise NoCompiler(f"there is no C compiler (`{setting or '`, `'.join(_USUAL_COMPILERS)}`)")


def split_command(text: str, windows: bool) -> list[str]:
    """No words if a quote is left open. On Windows a backslash is part of a path."""
    try:
        return shlex.split(text.replace("\\", "\\\\") if windows else text)
    except ValueError:
        return []


def _compile(command: list[str], code: str, entry: cache.Entry) -> ctypes.CDLL:
    import subprocess
    import tempfile

    # Windows cannot delete a library that is loaded.
    with tempfile.TemporaryDirectory(prefix="ftmdsl-", ignore_cleanup_errors=True) as scratch:
        source, library = Path(scratch, "machine.c"), Path(scratch, "machine.so")
        source.write_text(code, encoding="utf-8")
        done = subprocess.run([*command, "-o", library, source], capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip()[:500] or "no message"
            raise NoCompiler(f"the C compiler failed: {reason}")
        # Either folder may be on a file system from which no code may be run.
        if entry.write(library.read_bytes()):
            with suppress(OSError):
                return ctypes.CDLL(str(entry.path))
        return ctypes.CDLL(str(library))
