// Vega-Lite in the page.

import { write } from "../page.js";

// The page does not wait for it: the first time, the daemon takes seconds to make it.
const library = import("/static/vega.js");
// With `ast`, expressions are interpreted, since the page's policy forbids eval. It forbids inline styles too.
const OPTIONS = { mode: "vega-lite", ast: true, renderer: "svg", actions: false, defaultStyle: false, tooltip: false, logLevel: 1 };
export const AMOUNT = {
  field: "value",
  type: "quantitative",
  axis: { title: null, tickCount: 3, minExtent: 34, labelExpr: "format(datum.value, abs(datum.value) < 1000 ? '~r' : '~s')" },
};

/** Gives nothing if the daemon could not make the library. */
export async function embed(plot, spec) {
  const { config, failure } = await library;
  return failure ? write(plot, `Here, ${failure}.`) : vegaEmbed(plot, spec, { config, ...OPTIONS });
}

/** A chart that fills `plot`. Returns a function that draws it anew, given its `span` and its data by name. */
export function liveChart(plot, layer) {
  const frame = { params: [{ name: "span", value: [0, 1] }], width: 300, height: 110, autosize: { type: "fit", contains: "padding" } };
  let drawn, latest;

  function draw(span, data) {
    const mine = (latest = [span, data]);
    drawn = (drawn ?? embed(plot, { ...frame, layer })).then(async (chart) => {
      if (!chart || mine !== latest || !plot.clientWidth) return chart;
      for (const [name, rows] of Object.entries(data)) chart.view.data(name, rows.map((row) => ({ ...row })));
      await chart.view.signal("span", span).width(plot.clientWidth).height(plot.clientHeight).resize().runAsync();
      return chart;
    });
  }
  new ResizeObserver(() => latest && draw(...latest)).observe(plot);
  return draw;
}
