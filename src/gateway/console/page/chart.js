import { card, h, svg } from "./dom.js";

const HEIGHT = 140;
const MARGIN = { left: 50, top: 6, bottom: 20 };

/** The next of 1, 2, 4, 6 and 10 times a power of ten, so that the middle line is a round number too. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 4, 6, 10].find((step) => power * step >= value);
}

/** The stretches without a gap, as lists of `[index, value]`. */
function stretches(values) {
  const found = [];
  values.forEach((value, index) => {
    if (value === null) return;
    if (index === 0 || values[index - 1] === null) found.push([]);
    found.at(-1).push([index, value]);
  });
  return found;
}

/** A live line chart. Each series is `{ key, label, colour }`, and names a field of the points. */
export function chart(title, series, format, leastTop) {
  const legend = h("div.legend");
  const plot = svg("svg", { class: "chart", role: "img", "aria-label": title });

  function update({ stepSeconds, points }) {
    const width = plot.clientWidth;
    const top = roundUp(Math.max(leastTop, ...points.flatMap((point) => series.map(({ key }) => point[key] ?? 0))));
    const x = (index) => MARGIN.left + (index / (points.length - 1)) * (width - MARGIN.left);
    const y = (value) => HEIGHT - MARGIN.bottom - (value / top) * (HEIGHT - MARGIN.bottom - MARGIN.top);

    const grid = [0, top / 2, top].flatMap((value) => [
      svg("line", { x1: MARGIN.left, x2: width, y1: y(value), y2: y(value) }),
      svg("text", { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" }, format(value)),
    ]);
    const span = `${Math.round((points.length * stepSeconds) / 60)} min ago`;
    const drawn = series.filter(({ key }, index) => index === 0 || points.some((point) => point[key] > 0));
    const curves = drawn.flatMap(({ key, colour }) =>
      stretches(points.map((point) => point[key])).map((stretch) => {
        const line = `M${stretch.map(([index, value]) => `${x(index)},${y(value)}`).join("L")}h0`;
        return svg(
          "g",
          { style: { "--colour": colour } },
          svg("path", { class: "area", d: `${line}V${y(0)}H${x(stretch[0][0])}Z` }),
          svg("path", { class: "curve", d: line }),
        );
      }),
    );
    plot.replaceChildren(
      ...grid,
      svg("text", { x: MARGIN.left, y: HEIGHT - 2 }, span),
      svg("text", { x: width, y: HEIGHT - 2, "text-anchor": "end" }, "now"),
      ...curves.reverse(),
    );

    const entry = ({ key, label, colour }) => {
      const latest = points.at(-1)[key];
      return h(
        "span",
        { style: { "--colour": colour } },
        `${label} `,
        h("b", {}, latest === null ? "–" : format(latest)),
      );
    };
    legend.replaceChildren(...series.map(entry));
  }

  return { element: card(title, legend, plot), update };
}
