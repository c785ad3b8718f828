"""Text, tables and figures in LaTeX. They need only the packages booktabs and graphicx."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from market.reports.charts.chart import plain
from market.reports.page import MAX_SHOWN_ROWS, Figure, Table, cell

ROWS_ON_A_PAGE, WRAPPED, LONGEST = 40, 36, 500  # The last two count the letters in a cell.


def _spelt(form: str, pairs: str) -> dict[str, str]:
    """From words in which a sign comes before its spelling, which takes the place of `%s` in `form`."""
    return {pair[0]: form % pair[1:] for pair in pairs.split()}


_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*!?"},  # The command before them might take them for its own.
    **_spelt("{%s}", r"""–-- —--- “`` ”'' ‘` ’' "\ttfamily\char34"""),
    **_spelt(
        "\\text%s{}", r"\backslash ^asciicircum ~asciitilde `asciigrave <less >greater |bar °degree €euro"
    ),
    **_spelt("\\%s{}", "…dots £pounds §S ©copyright ßss øo ØO łl ŁL æae ÆAE œoe ŒOE ıi"),
    **_spelt("{$%s$}", r"−- ×\times ±\pm ≤\leq ≥\geq →\to ∞\infty ·\cdot σ\sigma µ\mu μ\mu ²{}^2 ³{}^3"),
    **_spelt(r"{\fontencoding{T1}\selectfont\%s}", "ąk{a} Ąk{A} ęk{e} Ęk{E} ðdh ÐDH þth ÞTH đdj ĐDJ"),
}
_ACCENTS = _spelt("\\%s", "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH")
_ACCENTS |= _spelt("\\%s", "\u030cv \u0323d \u0327c")

OTHER_LETTER = r"\otherletter"
_DEFINITION = rf"\providecommand{{{OTHER_LETTER}}}[2]{{\ifdefined\Umathchar#1\else{{[U+#2]}}\fi}}"


def escaped(text: object) -> str:
    """Text that sets as itself. pdfLaTeX lacks most letters beyond Latin, and is given their numbers."""
    # Two of these in a row would join into another sign.
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)", unicodedata.normalize("NFC", plain(text)))
    return "{}".join("".join(map(_letter, piece)) for piece in pieces)


def _letter(letter: str) -> str:
    if letter in _SIGNS or letter.isascii():
        return _SIGNS.get(letter, letter)
    apart = unicodedata.normalize("NFD", letter)
    if apart[0].isascii() and apart[0].isalpha() and apart[1:] in _ACCENTS:
        return f"{_ACCENTS[apart[1:]]}{{{apart[0]}}}"
    return f"{OTHER_LETTER}{{{letter}}}{{{ord(letter):04X}}}"


def fragment(body: str) -> str:
    """As a file for `\\input`."""
    return f"{_DEFINITION}\n" * (OTHER_LETTER in body) + f"{body}\n"


def paragraphs(texts: Iterable[str]) -> str:
    return "\n\n".join(escaped(line) for text in texts for line in text.splitlines())


def table(name: str, shown: Table) -> str:
    """A float for each page of rows, made smaller if it is wider than the text."""
    frame = shown.frame.head(MAX_SHOWN_ROWS)
    cut = f"The first {len(frame)} of {len(shown.frame):,} rows." * (len(frame) < len(shown.frame))
    cells = [[cell(value) for value in row] for row in frame.itertuples(index=False)]
    longest = [max((len(row[k]) for row in cells), default=0) for k in range(frame.shape[1])]
    columns = "".join(
        "r" if pd.api.types.is_numeric_dtype(kind) else "l" if most <= WRAPPED else "p{18em}"
        for kind, most in zip(frame.dtypes, longest, strict=True)
    )
    # A wrapped cell is several lines deep.
    each = max(ROWS_ON_A_PAGE // max(-(-min(max(longest, default=1), LONGEST) // WRAPPED), 1), 1)
    floats = []
    for start in range(0, max(len(cells), 1), each):
        caption = _caption(f"tab:{name}", shown.title, shown.caption, cut)
        lines = [
            r"\begin{table}[!htbp]\centering",
            rf"\caption{{{escaped(shown.title)}, continued.}}" if start else caption,
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}\toprule",
            _row(map(str, frame.columns)) + r"\midrule",
            *map(_row, cells[start : start + each]),
            r"\bottomrule\end{tabular}}",
            r"\end{table}",
        ]
        floats.append("\n".join(lines))
    return "\n".join(floats)


def figure(name: str, shown: Figure) -> str:
    caption = _caption(f"fig:{name}", shown.title, shown.caption)
    size = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
    picture = rf"\resizebox{{{size}}}{{!}}{{\includegraphics{{{name}.pdf}}}}"
    return "\n".join([r"\begin{figure}[!htbp]\centering", picture, caption, r"\end{figure}"])


def document(title: str, parts: Iterable[tuple[str, str]]) -> str:
    """`parts` are headings, with what stands under each in LaTeX."""
    preamble = [
        r"\documentclass{article}",
        r"\usepackage{booktabs,graphicx}\usepackage[margin=2cm]{geometry}\sloppy",
        _DEFINITION,
        r"\begin{document}",
    ]
    heading = rf"\title{{{escaped(title)}}}\author{{}}\date{{}}\maketitle"
    sections = [f"\\section*{{{escaped(name)}}}\n{body}\n\\clearpage" for name, body in parts]
    return "\n".join([*preamble, heading, *sections, r"\end{document}", ""])


def _caption(label: str, title: str, *more: str) -> str:
    text = " ".join(filter(None, [f"{title}.", *(each.strip() for each in more)]))
    return rf"\caption{{{escaped(text)}}}\label{{{label}}}"


def _row(cells: Iterable[str]) -> str:
    return (
        " & ".join(escaped(text if len(text) <= LONGEST else f"{text[:LONGEST]}…") for text in cells) + r" \\"
    )
