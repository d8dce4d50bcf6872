// Trade prices over time as a step line, with their sizes below.

import { svg } from "./dom.js";
import { clock, empty } from "./parts.js";

const MARGIN = { top: 14, right: 66, bottom: 22, left: 12 };
const VOLUME_PX = 44;

function priceLines(low, high, rows) {
  const rough = (high - low) / rows;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((times) => times * unit >= rough) * unit, high < 1 ? 0.0001 : 0.01);
  const first = Math.ceil(low / step);
  const prices = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  return prices.map((price) => [price, price.toFixed(step < 0.01 ? 4 : 2)]);
}

// `trades` come newest first, as the API gives them.
export function chart(trades, width, height) {
  const points = trades.filter((trade) => !trade.busted).reverse();
  if (!points.length) return empty("The chart starts with the first trade.");
  const prices = points.map((trade) => Number(trade.price));
  const times = points.map((trade) => Date.parse(trade.time));
  const padding = Math.max((Math.max(...prices) - Math.min(...prices)) * 0.08, 0.02);
  const [low, high] = [Math.min(...prices) - padding, Math.max(...prices) + padding];
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const span = Math.max(times.at(-1) - times[0], 5000);
  const x = (time) => Math.round(right - 6 - ((times.at(-1) - time) / span) * (right - 6 - MARGIN.left));
  const y = (price) => Math.round(MARGIN.top + ((high - price) / (high - low)) * (floor - VOLUME_PX - 8 - MARGIN.top));
  const largest = Math.max(...points.map((trade) => trade.quantity));

  const steps = points.map((_, at) => `H${x(times[at])}V${y(prices[at])}`).join("");
  const line = `M${x(times[0])} ${y(prices[0])}${steps}H${right}`;
  const bars = points.map(
    (trade, at) => `M${x(times[at])} ${floor}v${-Math.ceil((trade.quantity / largest) * VOLUME_PX)}`,
  );
  const lastY = y(prices.at(-1));
  const grid = priceLines(low, high, Math.max(height / 40, 3)).map(([price, label]) => [
    svg("path.grid", { d: `M${MARGIN.left} ${y(price) + 0.5}H${right}` }),
    Math.abs(y(price) - lastY) > 14 && svg("text", { x: right + 8, y: y(price) + 4 }, label),
  ]);
  const moments = ["start", "middle", "end"].map((anchor, at) => {
    const time = times.at(-1) - span * (1 - at / 2);
    return svg("text", { x: x(time), y: height - 6, "text-anchor": anchor }, clock(time));
  });
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": "Trade prices" },
    grid,
    moments,
    svg("path.area", { d: `${line}V${floor}H${x(times[0])}Z` }),
    svg("path.volume", { d: bars.join("") }),
    svg("path.line", { d: line }),
    svg("rect.tag", { x: right + 2, y: lastY - 9, width: MARGIN.right - 6, height: 18, rx: 2 }),
    svg("text.last", { x: right + 8, y: lastY + 4 }, points.at(-1).price),
  );
}
