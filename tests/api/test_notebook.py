"""The example notebook, on a real kernel."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT


def shown(cells, folder, monkeypatch):
    """The HTML, or else the text, that each cell of code ends with."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(folder / "ipython"))
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    found = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Anything that is printed would be a further output.
            (output,) = cell.outputs
            found.append(output.data.get("text/html") or output.data["text/plain"])
    return found


def cells():
    return nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4).cells


def test_the_tour_up_to_hardening(tmp_path, monkeypatch):
    last = next(n for n, cell in enumerate(cells()) if cell.source.startswith("## Harden"))
    table, tape, picture, grades, diff, attack, data = shown(cells()[:last], tmp_path, monkeypatch)
    assert "0 ← Carry" in table and "halted after 8 steps" in tape and "image/png" in picture
    assert "100/100" in grades and "50/100" in grades and "1 of 9" in diff
    assert "in 50 trials" in attack and data.startswith("(False, ")


@pytest.mark.long
def test_the_whole_tour(tmp_path, monkeypatch):
    *_, tape, data = shown(cells(), tmp_path, monkeypatch)
    assert "the simulated machine has halted" in tape and data == "(True, 24, 0)"
