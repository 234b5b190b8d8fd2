"""Public files and tiny probes, against what the original tools give."""

import json
from functools import cache

import pytest

import ftmdsl
from tests.formats.support import CORPUS, machine, needs_corpus, report

pytestmark = needs_corpus

# Each exception is in the table of deliberate differences in docs/formats.md.
# For a machine with a choice, the tool's result is recorded only up to the first one.
SEARCHED = {
    "jff/lawrencelin_ex9-2tape-substring.jff",
    "jff/aritzhack_tm_AnBnCn.jff",
    "tilde overlapping x, on y",
}
TAKEN_AS_WRITTEN = {
    "input 0011": "0011",
    "input 0": "0",
    "input 1_1": "1_1",
    "input long": "1" * 25,
    "tape then newline": "101",
    "tape first line": "101",
}
RUN_THOUGH_THE_TOOL_FAILS = {"jff/Spacial_fatorial.jff": "#XXXXXX"}
# Only `--format morphett` reads these as that tool does, dropping lines.
NOT_TAKEN_FOR_MORPHETT = {"dot move", "semicolon sym", "no state 0"}
TURSI = {"morphett/mrtaz77_monus.tm": "00"}


def cases(name, key):
    found = json.loads((CORPUS / name).read_bytes()) if CORPUS else []
    return pytest.mark.parametrize("case", found, ids=[each[key] for each in found])


def check(name, load, expected, input, limit):
    if name in SEARCHED:
        assert report(load(None), input, limit)["accepted"] is not None
        return
    if name in TURSI:
        assert report(load(None), input, limit)["tape"] == TURSI[name]
        return
    if name in NOT_TAKEN_FOR_MORPHETT:
        with pytest.raises(ftmdsl.SourceError):
            load(None)
    elif "error" in expected and name not in RUN_THOUGH_THE_TOOL_FAILS:
        with pytest.raises(ftmdsl.SourceError):
            load(None)
        return
    loaded = load("morphett" if name in NOT_TAKEN_FOR_MORPHETT else None)
    if name in TAKEN_AS_WRITTEN:
        assert report(loaded, limit=0)["tape"] == TAKEN_AS_WRITTEN[name]
        input = expected["input"]
    found = report(loaded, input, limit, "auto")
    if name in RUN_THOUGH_THE_TOOL_FAILS:
        assert found["tape"] == RUN_THOUGH_THE_TOOL_FAILS[name]
        return
    assert found["state"] == expected["final_state"]
    assert found["tape"] == expected.get("tape", expected.get("tapes", [""])[0])
    for key in expected.keys() & {"steps", "halted", "no_rule", "accepted"}:
        assert found[key] == expected[key], key
    if expected.get("head") is not None:
        assert found["head"] - found["tape_start"] == expected["head"]
    if expected.get("warnings"):
        assert loaded.model.warnings


@cache
def load_file(path, source_format):
    return ftmdsl.load(path, source_format)


@cases("expected.json", "file")
def test_public_file(case):
    path = f"{CORPUS / case['file']}" + (f":{case['line']}" if "line" in case else "")
    input = None if case.get("input_from_file") else case["input"]
    check(case["file"], lambda name: load_file(path, name), case, input, case["max_steps"])


@cases("probes.json", "name")
def test_probe(case):
    expected = case["result"]
    is_given = case["format"] == "jff" or case["name"] == "head mark"
    input = expected["input"] if is_given else None
    check(case["name"], lambda name: machine(case["text"].encode(), name), expected, input, 1000)
