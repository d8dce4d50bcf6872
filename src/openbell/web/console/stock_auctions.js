// The stocks that have auctions, and one of them in detail.

import { curves } from "./curves.js";
import { h } from "./dom.js";
import { badge, clock, count, empty, figure, link, orDash, table, words } from "./parts.js";

const KINDS = { open: "opening", close: "closing", halt: "reopening" };

const imbalance = (shares) =>
  shares ? h(shares > 0 ? "span.bid" : "span.ask", `${count(Math.abs(shares))} to ${shares > 0 ? "buy" : "sell"}`) : "0";

const COLUMNS = [
  ["Stock", ({ symbol }) => link("auctions", { symbol }, symbol)],
  ["State", (stock) => badge(stock.state === "open" && stock.hours !== "regular" ? words(stock.hours) : stock.state)],
  ["Auction", (stock) => KINDS[stock.kind]],
  ["At", (stock) => stock.time && clock(stock.time), "dim"],
  ["Indicative", (stock) => stock.indication?.indicative_price, "num"],
  ["Imbalance", (stock) => stock.indication && imbalance(stock.indication.imbalance), "num"],
  ["Open", (stock) => stock.opening_price, "num"],
  ["Close", (stock) => stock.closing_price, "num"],
];

export const stockTable = (stocks, chosen) =>
  table(COLUMNS, stocks, "", (stock) => ({ class: stock.symbol === chosen && "chosen" }));

export function stockFigures({ symbol, kind, indication, collar, previous_close }) {
  return [
    h("strong", kind ? `${symbol} ${KINDS[kind]}` : symbol),
    indication && [
      figure("Indicative", orDash(indication.indicative_price)),
      figure("Matched", count(indication.matched)),
      figure("Imbalance", imbalance(indication.imbalance)),
    ],
    collar && figure("Collar", collar.lower, " to ", collar.upper),
    previous_close && figure("Previous close", previous_close),
  ];
}

export function stockCurves(stock, width, height) {
  if (stock.indication) return curves(stock.curves, stock.indication, width, height);
  return empty(stock.kind ? "With this many orders, the curves need the admin token." : "No auction is to come.");
}
