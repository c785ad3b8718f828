"""Every kind of chart, described once in Vega-Lite for pages, notebooks and files."""
