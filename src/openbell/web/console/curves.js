// A stock auction's demand and supply: how many shares would be bought, and sold, at each price.

import { svg } from "./dom.js";
import { count, empty } from "./parts.js";

const MARGIN = { top: 24, right: 16, bottom: 22, left: 62 };
const LABEL_PX = 64;

// `points` rise in price. Demand holds up to each one's price, and supply from it.
export function curves(points, indication, width, height) {
  const most = Math.max(0, ...points.flatMap((point) => [point.demand, point.supply]));
  if (!most) return empty("The curves start with the first order.");
  const prices = points.map((point) => Number(point.price));
  const padding = Math.max((prices.at(-1) - prices[0]) * 0.05, prices[0] < 1 ? 0.0001 : 0.005);
  const [low, high] = [prices[0] - padding, prices.at(-1) + padding];
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (price) => Math.round(MARGIN.left + ((price - low) / (high - low)) * (right - MARGIN.left));
  const y = (shares) => Math.round(floor - (shares / most) * (floor - MARGIN.top));

  const demand = points.map((point, at) => `V${y(point.demand)}H${x(prices[at])}`).join("");
  const supply = points.map((point, at) => `H${x(prices[at])}V${y(point.supply)}`).join("");
  const grid = [0, 0.5, 1].map((share) => [
    svg("path.grid", { d: `M${MARGIN.left} ${y(most * share) + 0.5}H${right}` }),
    svg("text", { x: MARGIN.left - 8, y: y(most * share) + 4, "text-anchor": "end" }, count(most * share)),
  ]);
  let labelled = -LABEL_PX;
  const labels = points.map((point, at) => {
    if (x(prices[at]) - labelled < LABEL_PX) return null;
    labelled = x(prices[at]);
    return svg("text", { x: labelled, y: height - 6, "text-anchor": "middle" }, point.price);
  });
  const crossing = indication.indicative_price && x(Number(indication.indicative_price));
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": "Demand and supply" },
    grid,
    labels,
    svg("path.demand", { d: `M${MARGIN.left} ${y(points[0].demand)}${demand}` }),
    svg("path.supply", { d: `M${x(prices[0])} ${y(points[0].supply)}${supply}H${right}` }),
    svg("text.bid", { x: MARGIN.left, y: 14 }, "Demand"),
    svg("text.ask", { x: right, y: 14, "text-anchor": "end" }, "Supply"),
    crossing && [
      svg("path.crossing", { d: `M${crossing + 0.5} ${MARGIN.top}V${floor}` }),
      svg("circle.tag", { cx: crossing, cy: y(indication.matched), r: 4 }),
    ],
  );
}
