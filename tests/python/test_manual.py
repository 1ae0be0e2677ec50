import doctest
import re
import subprocess
import sys

import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/fleets.md", "docs/large-models.md"])
def test_the_examples_print_what_they_show(root, page):
    for needed in ("pandas", "scipy", "matplotlib", "gymnasium"):
        pytest.importorskip(needed)
    run_examples(root, page)


def test_the_tutorial_ends_in_python_with_the_model_that_it_saved(root, tmp_path, monkeypatch):
    typed = re.findall(r"^(?:ecrm> |  \.\.\. )(.*)", (root / "docs/tutorial.md").read_text(), re.MULTILINE)
    declared = [line for line in typed if not line.startswith(":") or line.startswith((":drop", ":save"))]
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, "-m", "ecrm"], input="\n".join(declared), text=True, check=True)
    run_examples(root, "docs/tutorial.md")


def run_examples(root, page):
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (root / page).read_text(), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert (failed, tried > 0) == (0, True)


def test_the_notebook_runs(root, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(root / "examples/spares.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("135.89" in data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) >= 2
