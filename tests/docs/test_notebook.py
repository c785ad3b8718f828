import re

import nbformat

from tests.notebooks import run_notebook


def test_the_example_notebook_runs_and_shows_its_results(cli, tmp_path):
    file = tmp_path / "tour.ipynb"
    assert cli("init", file, "--like", "crowd").code == 2 and "Jupyter" in cli("init", file).out
    notebook = nbformat.read(file, as_version=4)
    bars = "\n".join(html for html in run_notebook(notebook, tmp_path) if html.startswith("<progress"))
    assert re.search(r"of 14 days(?s:.*)of 10 runs", bars)
    shown = {
        cell.id: output.data
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        if output.output_type == "execute_result"
    }
    assert "250 sites over 14 days" in shown["run"]["text/html"]
    assert "120 sites" in shown["towers"]["text/html"] and "mast-" in shown["mine"]["text/html"]
    assert "term=7d" in shown["estimates"]["text/html"] and ".pdf" in shown["export"]["text/plain"]
    assert "Warning" not in shown["study"]["text/html"]
    assert all(re.search("<svg|<img|image/", str(shown[cell])) for cell in ("run", "welfare", "study"))
