"""Running a notebook in a kernel of its own, as Jupyter does."""

import os
from pathlib import Path

from nbclient import NotebookClient

import market


def run_notebook(notebook, folder):
    """Fills in the cells' outputs, and returns each piece of HTML that was shown on the way."""
    shown = []

    class Watching(NotebookClient):
        def process_message(self, message, *place):
            if (html := message["content"].get("data", {}).get("text/html")) is not None:
                shown.append(html)
            return super().process_message(message, *place)

    own = {"PYTHONPATH": str(Path(market.__file__).parents[1]), "IPYTHONDIR": str(folder / ".ipython")}
    Watching(notebook, timeout=900, startup_timeout=300).execute(cwd=folder, env=os.environ | own)
    return shown
