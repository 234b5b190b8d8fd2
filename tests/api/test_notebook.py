"""The example notebook."""

import ast
import json

import pytest

from tests.support import ROOT

TOUR = ROOT / "examples" / "tour.ipynb"


def check_up_to_hardening(table, tape, picture, grades, diff, attack, data):
    assert "0 ← Carry" in table and "halted after 8 steps" in tape and "image/png" in picture
    assert "100/100" in grades and "50/100" in grades and "1 of 9" in diff
    assert "in 50 trials" in attack and data.startswith("(False, ")


def test_the_tour_up_to_hardening_without_a_kernel():
    names, shown = {}, []
    for cell in json.loads(TOUR.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if source.startswith("## Harden"):
            break
        if cell["cell_type"] == "code":
            *statements, last = map(ast.unparse, ast.parse(source).body)
            exec("\n".join(statements), names)
            value = eval(last, names)
            shown.append(getattr(value, "_repr_html_", value.__repr__)())
    check_up_to_hardening(*shown)


@pytest.mark.long
def test_the_whole_tour_on_a_kernel(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(TOUR, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Anything that is printed would be a further output.
            (output,) = cell.outputs
            shown.append(output.data.get("text/html") or output.data["text/plain"])
    *before, tape, data = shown
    check_up_to_hardening(*before)
    assert "the simulated machine has halted" in tape and data == "(True, 24, 0)"
