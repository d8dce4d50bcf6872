// Running and recent auctions, and the strategies that complex orders have made.

import { get } from "./api.js";
import { h, show } from "./dom.js";
import { badge, bookLink, count, instant, instrumentName, panel, table, words } from "./parts.js";

const AUCTION_COLUMNS = [
  ["Started", (auction) => instant(auction.started), "dim"],
  ["Auction", (auction) => auction.auction_id, "num.dim"],
  ["Instrument", (auction) => bookLink(auction.symbol)],
  ["Kind", (auction) => words(auction.kind)],
  ["Side", (auction) => h(auction.side === "buy" ? "span.bid" : "span.ask", auction.side)],
  ["Size", (auction) => count(auction.quantity), "num"],
  ["Start price", (auction) => auction.price, "num"],
  ["Filled in auction", (auction) => count(auction.traded), "num"],
  ["Average price", (auction) => auction.average_price, "num"],
  ["State", (auction) => (auction.running ? badge("running", "warn") : badge("ended")), "middle"],
];

const leg = ({ ratio, symbol }) =>
  h(
    "span.leg",
    h(ratio > 0 ? "span.bid" : "span.ask", ratio > 0 ? `+${ratio} ` : `−${-ratio} `),
    instrumentName(symbol),
  );

const STRATEGY_COLUMNS = [
  ["Strategy", (strategy) => bookLink(strategy.symbol)],
  ["Legs", (strategy) => strategy.legs.map(leg), "prose"],
  ["Implied bid", (strategy) => strategy.implied.bid, "num.dim"],
  ["Bid", (strategy) => strategy.bid, "num.bid"],
  ["Offer", (strategy) => strategy.ask, "num.ask"],
  ["Implied offer", (strategy) => strategy.implied.ask, "num.dim"],
  ["State", (strategy) => badge(strategy.state), "middle"],
];

export const auctions = (root) => async () => {
  const recent = (await get("auctions?limit=50")).auctions;
  const { strategies } = await get("strategies?limit=50");
  const noAuctions = "No auctions since the venue started. A cross with CrossType(549)=2 starts one.";
  const noStrategies = "No strategies. The first complex order (35=AB) for a set of legs makes one.";
  show(
    root,
    panel("recent", "Auctions, newest first", table(AUCTION_COLUMNS, recent, noAuctions)),
    panel("strategies", "Strategies, newest first", table(STRATEGY_COLUMNS, strategies, noStrategies)),
  );
};
