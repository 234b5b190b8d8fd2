"""The protocol, end to end. test_navigation.py and test_completion.py hold the finer cases."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tests.lsp.client import Editor

MAIN = """\
machine m
import "lib/motion.ftr"

param β = 2
# How far it goes,
# at most 2*β.
const Far = 2 * β

state:
    Addr: 0..Far    # from the left

cell:
    Face: {"_", "😀"}

rule Main:
    if c.Face == "😀" and β < Addr: Addr <- 0
    else: Move(Addr)
"""
LIBRARY = """\
rule Move(counter):
    if Addr < Far: counter++
    move 1
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    root = tmp_path_factory.mktemp("my β project")
    (root / "lib").mkdir()
    with Editor(root) as editor:
        yield editor, root / "main.ftr", root / "lib" / "motion.ftr"


@pytest.fixture
def session(running):
    editor, main, library = running
    main.write_text(MAIN, encoding="utf-8")
    library.write_text(LIBRARY)
    editor.type(library, LIBRARY)
    assert editor.type(main, MAIN) == []
    return running


def place(where):
    assert where.start.line == where.end.line
    return where.start.line, where.start.character, where.end.character


def places(locations):
    return [(each.uri.rpartition("/")[2], *place(each.range)) for each in locations]


def test_a_mistake_is_shown_as_it_is_typed_and_goes_when_mended(session):
    editor, main, _ = session
    [found] = editor.type(main, MAIN.replace("β < Addr", "β < Adr"))
    assert found.message == "unknown name `Adr`\nhint: did you mean `Addr`?"
    assert found.severity == types.DiagnosticSeverity.Error
    assert place(found.range) == (15, 30, 33)
    assert editor.type(main, MAIN) == []


@pytest.mark.parametrize(("encoding", "column"), [("utf-8", 33), ("utf-32", 29)])
def test_columns_are_in_the_units_that_the_client_asks_for(session, encoding, column):
    _, main, _ = session
    with Editor(main.parent, encoding) as editor:
        [found] = editor.type(main, MAIN.replace("< Addr", "< Adr").replace("\n", "\r\n"))
        assert place(found.range) == (15, column, column + 3)
        assert place(editor.about("hover", main, (15, column - 4)).range)[2] == column - 3


def test_a_warning_is_not_an_error(session):
    editor, main, _ = session
    [found] = editor.type(main, MAIN.replace("Addr <- 0", "Addr <- 9"))
    assert found.severity == types.DiagnosticSeverity.Warning


def test_an_unsaved_machine_breaks_its_library_until_it_is_closed(session):
    editor, main, library = session
    editor.type(main, MAIN.replace("Far", "Limit"))
    [found] = editor.diagnostics(library, until=bool)
    assert (found.message.split("\n")[0], place(found.range)) == ("unknown name `Far`", (1, 14, 17))
    editor.close(main)
    editor.diagnostics(library, until=lambda found: not found)


def test_an_unsaved_library_breaks_its_machine(session):
    editor, main, library = session
    editor.type(library, LIBRARY.replace("Move", "Go"))
    assert "unknown rule `Move`" in editor.diagnostics(main, until=bool)[0].message


def test_a_library_is_checked_through_every_machine_though_none_is_open(tmp_path):
    (tmp_path / "lib").mkdir()
    library = tmp_path / "lib" / "motion.ftr"
    (tmp_path / "a.ftr").write_text(MAIN + "const Near = 1\n", encoding="utf-8")
    (tmp_path / "b.ftr").write_text(MAIN, encoding="utf-8")
    with Editor(None) as editor:
        assert editor.type(library, LIBRARY) == []
        assert "`Fur`" in editor.type(library, LIBRARY.replace("Far", "Fur"))[0].message
        editor.type(library, LIBRARY.replace("Far", "Near"))
        [found] = editor.diagnostics(library, until=bool)
        assert found.message.startswith("unknown name `Near`\nfound through b.ftr")

        (tmp_path / "b.ftr").unlink()
        editor.tell("workspace/didChangeWatchedFiles", types.DidChangeWatchedFilesParams([]))
        editor.diagnostics(library, until=lambda found: not found)


def test_a_library_without_a_machine_gets_only_its_syntax_checked(session):
    editor, main, _ = session
    alone = main.with_name("alone.ftr")
    assert editor.type(alone, LIBRARY) == []
    assert place(editor.type(alone, LIBRARY + "rule 7:\n    pass\n")[0].range) == (3, 5, 6)
    editor.close(alone)
    editor.diagnostics(alone, until=lambda found: not found)


def test_hover(session):
    editor, main, library = session
    assert editor.about("hover", library, (1, 15)).contents.value == (
        "```ftr\nconst Far = 2 * β\nconst Far = 4\n```\n\nHow far it goes,\nat most 2\\*β."
    )
    field = editor.about("hover", main, (15, 30))
    assert place(field.range) == (15, 30, 34)
    assert field.contents.value == (
        "```ftr\nAddr: 0..Far\nAddr: 0..4 = 0\n```\n\nfrom the left\n\n"
        "Updated in `Main`.\n\nRead in `Move`, `Main`."
    )
    assert editor.about("hover", main, (2, 0)) is None


def test_definition(session):
    editor, main, library = session
    assert places(editor.about("definition", main, (16, 11))) == [("motion.ftr", 0, 5, 9)]
    assert places(editor.about("definition", library, (1, 7))) == [("main.ftr", 9, 4, 8)]
    assert places(editor.about("definition", main, (1, 10))) == [("motion.ftr", 0, 0, 0)]


def test_references_tell_reads_from_updates(session):
    editor, main, _ = session
    updates = [("main.ftr", 15, 36, 40), ("main.ftr", 16, 15, 19)]
    reads = [("motion.ftr", 1, 7, 11), ("main.ftr", 15, 30, 34)]
    for declaration in ([], [("main.ftr", 9, 4, 8)]):
        context = types.ReferenceContext(bool(declaration))
        found = editor.about("references", main, (9, 5), context=context)
        assert sorted(places(found)) == sorted(declaration + reads + updates)
    assert places(editor.about("implementation", main, (9, 5))) == updates
    kinds = [each.kind for each in editor.about("documentHighlight", main, (9, 5))]
    assert [types.DocumentHighlightKind(k).name for k in kinds] == [
        "Text",
        "Read",
        "Write",
        "Write",
    ]


def test_rename(session):
    editor, main, library = session
    assert place(editor.about("prepareRename", main, (15, 26))) == (15, 26, 27)
    changes = editor.about("rename", library, (1, 14), new_name="Ω").changes
    found = {uri: [(*place(e.range), e.new_text) for e in edits] for uri, edits in changes.items()}
    assert found == {
        library.as_uri(): [(1, 14, 17, "Ω")],
        main.as_uri(): [(6, 6, 9, "Ω"), (9, 13, 16, "Ω")],
    }
    with pytest.raises(JsonRpcException, match="`Addr` is declared twice"):
        editor.about("rename", library, (1, 14), new_name="Addr")


def test_completion(session):
    editor, main, _ = session
    editor.type(main, MAIN + '    if "😀" == max(c.\n')
    [item] = editor.about("completion", main, (17, 21)).items
    assert (item.label, item.detail) == ("Face", 'c.Face: {"_", "😀"}')


def test_the_outline_survives_a_broken_line(session):
    editor, main, _ = session
    editor.type(main, MAIN.replace("Addr <- 0", "Addr <- "))
    found = editor.about("documentSymbol", main)
    assert [(each.name, [child.name for child in each.children]) for each in found] == [
        ("m", []),
        ("β", []),
        ("Far", []),
        ("state", ["Addr"]),
        ("cell", ["Face"]),
        ("Main", []),
    ]


def test_formatting(session):
    editor, main, _ = session
    options = types.FormattingOptions(2, False)
    assert not editor.about("formatting", main, options=options)
    editor.type(main, MAIN.replace(" * ", "*"))
    [edit] = editor.about("formatting", main, options=options)
    assert (edit.new_text, edit.range.end) == (MAIN, types.Position(17, 0))
    editor.type(main, MAIN.replace(" * ", "*") + "rule")
    assert editor.about("formatting", main, options=options) is None


def renamed_places(editor, path, position):
    changes = editor.about("rename", path, position, new_name="Renamed").changes
    return {
        uri.rpartition("/")[2]: [(e.range.start.line, e.range.start.character) for e in edits]
        for uri, edits in changes.items()
    }


def test_a_client_that_can_watch_files_is_asked_to(tmp_path, running):
    main, library = tmp_path / "main.ftr", tmp_path / "lib.ftr"
    library.write_text("const K = 1\n")
    with Editor(tmp_path, watches_files=True) as editor:
        assert editor.type(main, 'machine m\nimport "lib.ftr"\nrule Main: move K\n') == []
        (request,) = editor.registered
        assert request.register_options["watchers"] == [{"globPattern": "**/*.ftr"}]
        library.write_text("")
        event = types.FileEvent(library.as_uri(), types.FileChangeType.Changed)
        editor.tell(request.method, types.DidChangeWatchedFilesParams([event]))
        assert "unknown name `K`" in editor.diagnostics(main, bool)[0].message
    assert running[0].registered == []


@pytest.fixture
def constant(running):
    """A library that is open in the editor, and a machine that imports it."""
    editor, main, _ = running
    library, user = main.with_name("constant.ftr"), main.with_name("user.ftr")
    library.write_text("const K = 1\n")
    editor.type(library, "const K = 1\n")
    yield editor, library, user
    editor.close(library)
    library.unlink()
    user.unlink()


@pytest.mark.parametrize(("end", "line"), [("\n", 2), ("\r", 2), ("\r\n", 2), ("\r\r\n", 4)])
def test_a_rename_reaches_a_file_of_which_the_client_has_not_told(constant, end, line):
    editor, library, user = constant
    user.write_bytes(end.join(["machine u", 'import "constant.ftr"', "rule Main: move K"]).encode())
    assert renamed_places(editor, library, (0, 6)) == {
        "constant.ftr": [(0, 6)],
        "user.ftr": [(line, 16)],
    }


@pytest.mark.parametrize(
    ("text", "place"), [("\ufeffconst K = 1\n", (0, 7)), ("# k\r\r\nconst K = 1\r\r\n", (2, 6))]
)
def test_positions_count_the_text_as_the_client_sent_it(constant, text, place):
    editor, library, user = constant
    user.write_text('machine u\nimport "constant.ftr"\nrule Main: move K\n')
    editor.type(library, text)
    assert renamed_places(editor, library, place)["constant.ftr"] == [place]
