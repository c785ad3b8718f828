import shutil
import subprocess

import pandas as pd
import pytest

from market.reports.export import latex
from market.reports.page import Table

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")


def typeset(folder, name="report.tex"):
    """Returns the log."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return done.stdout


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("AT&T 5% #1 a_b $", r"AT\&T 5\% \#1 a\_b \$"),
        (r"\input{x}^^5c", r"\textbackslash{}input\{x\}\textasciicircum{}\textasciicircum{}5c"),
        ("[1] *a --set --- –", "{[}1{]} {*}a -{}-set -{}-{}- {--}"),
        ("Tele\u0301 Łódź\n−2", r"Tel\'{e} \L{}\'{o}d\'{z} {$-$}2"),
        ("{--} 東", r"\{-{}-\} \otherletter{東}{6771}"),
    ],
)
def test_text_is_escaped(text, written):
    assert latex.escaped(text) == written


@needs_latex
def test_any_text_compiles_as_text_in_a_table_of_any_shape(tmp_path):
    letters = "".join(map(chr, [*range(0x250), *range(0x2010, 0x2030), 0x20AC, 0x2212, 0x416, 0x1F4E1]))
    texts = [letters[k : k + 20] for k in range(0, len(letters), 20)] + [
        "[x",
        "*",
        r"\typeout{RAN}",
        "w" * 9000,
    ]
    tables = [
        Table(letters[:128], pd.DataFrame({letters[30:128]: texts}), letters[:128]),
        Table("long", pd.DataFrame({"n": range(2000), "text": "x"})),
        Table("wide", pd.DataFrame([range(60)])),
        Table("empty", pd.DataFrame({"n": []})),
    ]
    body = "\n".join(latex.table(f"t{k}", table) for k, table in enumerate(tables))
    (tmp_path / "report.tex").write_text(latex.document(letters[:128], [("all", body)]), "utf-8")
    log = typeset(tmp_path)
    assert "\nRAN" not in log and "Float too large" not in log
    assert "The first 200 of 2,000 rows." in body
