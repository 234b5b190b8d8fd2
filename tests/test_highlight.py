"""Both highlighters are held to what the parser makes of each token."""

import json
import shutil
import subprocess

import pytest
from pygments import token as kinds
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename

from ftmdsl.files import find_rule_files, read_source
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.grammar import tokenize
from ftmdsl.syntax.late_keywords import LATE_WORDS
from ftmdsl.syntax.parser import parse
from ftmdsl.syntax.walking import walk
from ftmdsl.tokens import KEYWORDS, LONE_KEYWORDS
from tests.support import ROOT, RULES
from tests.syntax.test_lemmas import AWKWARD_LEMMA

EXTENSION = ROOT / "editors" / "vscode"
AWKWARD = (
    """\
machine awkward
import "lib.ftr"
param β = 1_000    # "not a string
require β ≥ 1, 'it\\'s # no comment'
type Signs = {"#", "😀", "\\"} or ∅
record R:
    move: array 1..2 of bool
    state: 0..β
encode Signs as 2 * β cells with Spread
input c.type
def c.of(x):
    let cells = x
    return cells
const हिंदी = 2
rule Main:
    move ← state − -1; halt.x++; pass--
    for with in 1..2: assert as ≠ true and not false
    if cell: move -move
    elif let: pass
    else: halt
    keep <- lemma; use(each)
    while(by); while[0] <- accept; reject++
tape tape:
    while: {accepts, break}
    test: 0..1
routine test(routine):
    while (by): move c by by, tape by -1
    while "#" == gives:
        if by: continue    # a comment
        break; return
    accept
test "a" accepts
test 'a' gives "b"
"""
    + AWKWARD_LEMMA
)
SOURCES = [Source("awkward", AWKWARD), *map(read_source, find_rule_files([RULES]))]
SCOPES = {
    "comment": "comment",
    "string": "string",
    "constant.numeric": "number",
    "keyword.operator": "sign",
    "punctuation": "sign",
    **dict.fromkeys(("keyword", "storage", "constant.language"), "keyword"),
    **dict.fromkeys(("variable", "entity", "support"), "name"),
}
KINDS = {
    kinds.Comment: "comment",
    kinds.String: "string",
    kinds.Number: "number",
    kinds.Keyword.Type: "name",
    kinds.Keyword: "keyword",
    kinds.Operator.Word: "keyword",
    kinds.Operator: "sign",
    kinds.Punctuation: "sign",
    kinds.Name: "name",
}


def parsed(source):
    file, errors = parse(source)
    assert not errors
    name_ends = {each.span.end for each in walk(file.declarations) if isinstance(each, nodes.Name)}
    calls = (each for each in walk(file.declarations) if isinstance(each, nodes.CallRule))
    lone = {each.span.end for each in calls if each.span.text in LONE_KEYWORDS}
    by_type = {"COMMENT": "comment", "STRING": "string", "INTEGER": "number", "NAME": "name"}
    for each in tokenize(source):
        if each.type != "NEWLINE":
            other = "keyword" if each.text in KEYWORDS else "sign"
            kind = "keyword" if each.text in LATE_WORDS else by_type.get(each.type, other)
            kind = "name" if each.span.end in name_ends else kind
            yield each.span.text, "keyword" if each.span.end in lone else kind


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.path.rpartition("rules")[2])
def test_pygments(source):
    found = list(get_lexer_for_filename("m.ftr").get_tokens(source.text))
    assert "".join(text for _, text in found) == source.text
    assert [
        (text, next((name for kind, name in KINDS.items() if given in kind), given))
        for given, text in found
        if given is not kinds.Whitespace
    ] == list(parsed(source))


def test_pygments_loses_nothing_of_a_broken_fragment():
    text = 'if a$ b😀c "open\n'
    found = list(get_lexer_by_name("ftr").get_tokens(text))
    assert "".join(part for _, part in found) == text
    assert (kinds.Error, "$") in found


def node(script, *arguments, input=None):
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    command = ["node", EXTENSION / "test" / script, *arguments]
    return json.loads(subprocess.check_output(command, input=input, encoding="utf-8"))


def test_textmate():
    if not (EXTENSION / "node_modules").is_dir():
        pytest.skip("needs the TextMate engine: run `npm ci --prefix editors/vscode`")
    results = node("scopes.js", input=json.dumps([source.text for source in SOURCES]))
    for source, found in zip(SOURCES, results, strict=True):
        assert [
            (text, next((name for start, name in SCOPES.items() if scope.startswith(start)), scope))
            for text, scope in found
            if text.strip()
        ] == list(parsed(source)), source.path


def test_the_extension_starts_the_server_for_its_language():
    contributes = json.loads((EXTENSION / "package.json").read_text())["contributes"]
    [language] = contributes["languages"]
    started = node("activate.js", "/my tools/ftmdsl")
    assert started["server"] == {"command": "/my tools/ftmdsl", "args": ["lsp"]}
    assert {"scheme": "file", "language": language["id"]} in started["options"]["documentSelector"]
    assert json.loads((EXTENSION / language["configuration"]).read_text())["comments"]
