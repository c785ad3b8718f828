"""The look that all charts share, the dashboard's among them."""

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
GREY, INK = "#8a94a0", "#1c2530"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "#5d4a9c", GREY)
PARTS = ("#332288", "#999933", "#882255", "#44aa99", "#ddcc77", "#8c510a", "#aa4499", "#444444")
"""For parts of a map, which must not be taken for operators."""

_TEXT = {"labelColor": INK, "labelFontSize": 12, "titleColor": INK, "titleFontSize": 12, "labelLimit": 0}
_TEXT |= {"titleFontWeight": "normal"}
CONFIG = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "aria": False,  # It would describe each mark, and make a file several times as large.
    "view": {"stroke": None},
    "axis": _TEXT | {"domain": False, "ticks": False, "labelPadding": 6, "gridColor": "#e4e9ee"},
    "axisQuantitative": {"labelSeparation": 8, "labelFlush": False},
    "legend": _TEXT | {"orient": "top", "offset": 10, "symbolOpacity": 1, "gradientThickness": 10},
    "title": {"anchor": "start", "color": INK},
    "text": {"color": INK, "fontSize": 12},
    "line": {"strokeWidth": 1.6, "strokeJoin": "round"},
    "circle": {"size": 70, "opacity": 1},
}
