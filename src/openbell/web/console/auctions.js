// Stocks' auctions, options' running and recent ones, and the strategies that complex orders have made.

import { get, url } from "./api.js";
import { h, show } from "./dom.js";
import { badge, bookLink, count, instant, instrumentName, panel, table, words } from "./parts.js";
import { stockCurves, stockFigures, stockTable } from "./stock_auctions.js";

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

export function auctions(root) {
  const panels = [
    panel("list", "Stocks' auctions, as the feed has them"),
    panel("chart", ""),
    panel("recent", "Options' auctions, newest first"),
    panel("strategies", "Strategies, newest first"),
  ];
  const [stocksBody, curvesBody, recentBody, strategiesBody] = panels.map((section) => section.lastChild);
  root.append(...panels);

  return async (choices) => {
    const { stocks } = await get("stock-auctions?limit=200");
    root.classList.toggle("with-stocks", stocks.length > 0);
    if (stocks.length) {
      const { symbol } = stocks.find((stock) => stock.symbol === choices.symbol) ?? stocks[0];
      const stock = await get(url`symbols/${symbol}/auction`);
      show(stocksBody, stockTable(stocks, symbol));
      show(panels[1].firstChild, stockFigures(stock));
      show(curvesBody, stockCurves(stock, curvesBody.clientWidth, curvesBody.clientHeight));
    }
    const recent = (await get("auctions?limit=50")).auctions;
    const { strategies } = await get("strategies?limit=50");
    const noAuctions = "No option auctions since the venue started. A cross with CrossType(549)=2 starts one.";
    const noStrategies = "No strategies. The first complex order (35=AB) for a set of legs makes one.";
    show(recentBody, table(AUCTION_COLUMNS, recent, noAuctions));
    show(strategiesBody, table(STRATEGY_COLUMNS, strategies, noStrategies));
  };
}
