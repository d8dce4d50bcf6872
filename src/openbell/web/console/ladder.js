// The depth ladder: this venue's displayed size by price, with the other venues' best prices marked.

import { h } from "./dom.js";
import { bar, count, empty } from "./parts.js";

// Each side's rows, best first. The away price gets a row even where we show nothing.
function rungs(levels, awayPrice, sign, depth) {
  const rows = levels.map((level) => ({ ...level, away: level.price === awayPrice }));
  if (awayPrice && !rows.some((row) => row.away)) rows.push({ price: awayPrice, size: 0, away: true });
  rows.sort((one, other) => (other.price - one.price) * sign);
  return Array.from({ length: depth }, (_, index) => rows[index]);
}

function rung(row, side, largest) {
  if (!row) return h("tr", h("td"), h("td.price"), h("td"));
  const size = h(`td.size.${side}`, row.size > 0 && [bar(row.size / largest, side), h("span", count(row.size))]);
  const mark = h(`td.mark.${side}`, row.away && (side === "bid" ? "◂ away bid" : "away offer ▸"));
  const price = h(`td.price.${row.size ? side : "faint"}`, row.price);
  return h("tr", side === "bid" ? [size, price, mark] : [mark, price, size]);
}

function spread({ bids: [bid], asks: [ask] }) {
  return bid && ask ? `spread ${(ask.price - bid.price).toFixed(4).replace(/0{1,2}$/, "")}` : "";
}

export function ladder(book, depth) {
  const { bid, ask } = book.nbbo ?? {};
  if (!book.bids.length && !book.asks.length && !bid && !ask) {
    return empty(
      book.state === "open" ? "No displayed orders." : `No displayed orders: ${book.symbol} is ${book.state}.`,
    );
  }
  const largest = Math.max(...[...book.bids, ...book.asks].map((level) => level.size));
  return h(
    "table",
    h("thead", h("tr", h("th.num", "Bid size"), h("th.price", "Price"), h("th", "Offer size"))),
    h(
      "tbody",
      rungs(book.asks, ask, -1, depth)
        .reverse()
        .map((row) => rung(row, "ask", largest)),
      h("tr.spread", h("td", { colspan: 3 }, spread(book))),
      rungs(book.bids, bid, 1, depth).map((row) => rung(row, "bid", largest)),
    ),
  );
}
