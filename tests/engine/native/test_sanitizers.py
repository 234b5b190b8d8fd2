"""All the project's C, under the address and undefined-behaviour sanitizers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import ftmdsl
from ftmdsl import backends
from ftmdsl.engine.machine import Machine
from ftmdsl.engine.native.library import c_source
from tests.support import ROOT, RULES

SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def output_of(*arguments, **options):
    done = subprocess.run(arguments, capture_output=True, encoding="utf-8", timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def runtime():
    """The sanitizer's library. Without one these tests are skipped, except in CI."""
    try:
        path = output_of("cc", "-print-file-name=libasan.so").strip()
    except OSError:
        path = ""
    if not Path(path).is_absolute():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("cc has no libasan.so")
    return path


@pytest.fixture
def sanitized_python(runtime, tmp_path):
    """An environment in which the native engine, and every buffer handed to it, is watched."""
    return os.environ | {
        "CC": " ".join(["cc", *SANITIZE]),
        "LD_PRELOAD": runtime,
        "PYTHONMALLOC": "malloc",
        # CPython does not free everything at exit, and allocates too often to record where.
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0",
        "FTMDSL_CACHE": str(tmp_path),
    }


@pytest.mark.parametrize("size", ["1", pytest.param("30", marks=pytest.mark.long)])
def test_the_engine(sanitized_python, size):
    script = sys.executable, "-m", "tests.engine.native.exercise", size
    assert output_of(*script, env=sanitized_python, cwd=ROOT) == "agreed\n"


def test_an_overrun_would_be_noticed(sanitized_python):
    script = (
        "import ctypes\n"
        "from ftmdsl.engine.native.toolchain import load_library\n"
        "tape = ctypes.create_string_buffer(32)\n"
        "load_library('void poke(char *tape) { tape[-1] = 1; }').poke(tape)"
    )
    with pytest.raises(AssertionError, match="heap-buffer-overflow"):
        output_of(sys.executable, "-c", script, env=sanitized_python)


@pytest.mark.parametrize(
    "name, text",
    [
        ("beavers/bb5", ""),
        ("classics/palindrome", "abba"),
        pytest.param("hardened/parity_hardened", "101", marks=pytest.mark.long),
    ],
)
def test_the_generated_c(runtime, tmp_path, name, text):
    model = ftmdsl.load(RULES / f"{name}.ftr").model
    source, program = tmp_path / "machine.c", tmp_path / "machine"
    source.write_text(backends.generate(model, "c"), encoding="utf-8")
    output_of("cc", *SANITIZE, "-o", program, source)
    run = Machine(model).start(text)
    run.advance(10**6)
    assert json.loads(output_of(program, "--input", text, "--max-steps", "1000000")) == run.report()


def test_the_engine_compiles_without_warnings(runtime):
    flags = "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only"
    output_of("cc", *flags, "-x", "c", "-", input=c_source())
