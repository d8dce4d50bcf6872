// One instrument: its ladder, chart, trades and away quotes, beside a list of the stocks.

import { find, get, url } from "./api.js";
import { chart } from "./chart.js";
import { h, show } from "./dom.js";
import { ladder } from "./ladder.js";
import {
  address,
  badge,
  bookLink,
  count,
  empty,
  figure,
  instant,
  instrumentName,
  link,
  market,
  orDash,
  panel,
  searchBox,
  table,
} from "./parts.js";

const STOCKS_SHOWN = 40;
const TRADES_CHARTED = 300;
const TRADES_LISTED = 60;
const ROW_PX = 22;

const STOCK_COLUMNS = [
  ["Symbol", (stock) => [bookLink(stock.symbol), stock.state !== "open" && [" ", badge(stock.state)]]],
  ["Bid", (stock) => stock.bid?.price, "num.bid"],
  ["Offer", (stock) => stock.ask?.price, "num.ask"],
  ["Last", (stock) => stock.last, "num"],
];
const CLASS_COLUMNS = [
  ["Option class", ({ root }) => link("options", { root }, root)],
  ["Series", (optionClass) => count(optionClass.series), "num"],
];
const TRADE_COLUMNS = [
  ["Time", (trade) => instant(trade.time), "dim"],
  ["Price", (trade) => h(`span.${trade.tone}`, trade.price), "num"],
  ["Size", (trade) => count(trade.quantity), "num"],
  ["Trade", (trade) => (trade.routed ? "routed" : trade.trade_id + (trade.busted ? " busted" : "")), "num.dim"],
];
const AWAY_COLUMNS = [
  ["Venue", (quote) => [quote.venue, quote.self_help && [" ", badge("self-help", "warn")]]],
  ["Size", (quote) => quote.bid && count(quote.bid.size), "num.dim"],
  ["Bid", (quote) => quote.bid?.price, "num.bid"],
  ["Offer", (quote) => quote.ask?.price, "num.ask"],
  ["Size", (quote) => quote.ask && count(quote.ask.size), "num.dim"],
];

function headline(book, trades) {
  const bands = book.price_bands;
  return [
    h("h1", instrumentName(book.symbol)),
    badge(book.state),
    book.hours && book.hours !== "regular" && badge(book.hours.replace("_", " "), "warn"),
    book.short_sale_restricted && badge("Rule 201", "warn"),
    book.auction && badge("auction", "warn"),
    figure("Last", orDash(trades.find((trade) => !trade.busted)?.price)),
    figure("Here", market(book.bids[0]?.price, book.asks[0]?.price)),
    book.implied
      ? figure("Implied", market(book.implied.bid, book.implied.ask))
      : figure("Away NBBO", market(book.nbbo.bid, book.nbbo.ask)),
    (bands?.lower || bands?.upper) && figure("Bands", orDash(bands.lower), " to ", orDash(bands.upper)),
    book.legs && figure("Legs", book.legs.map((leg) => `${leg.ratio} × ${instrumentName(leg.symbol)}`).join(", ")),
    book.opening && h("span.warn", `Not open: ${book.opening.reason}`),
    h("a.button", { href: address("operate", { symbol: book.symbol }) }, "Operate"),
  ];
}

function tradeTable(trades, status) {
  const rows = trades.slice(0, TRADES_LISTED).map((trade, at) => {
    const change = trade.price - (trades[at + 1] ?? trade).price;
    return { ...trade, tone: change > 0 ? "bid" : change < 0 ? "ask" : "" };
  });
  const hint = `No trades since the venue started. Send orders over FIX to ${status.fix}.`;
  return table(TRADE_COLUMNS, rows, hint, (trade) => ({ class: trade.busted && "busted" }));
}

export function marketView(root, wake) {
  const search = searchBox("Find a symbol, then Enter", wake);
  const list = h("div");
  const head = h("section.headline");
  const titles = { ladder: "Depth", chart: "Price", trades: "Trades", away: "Away quotes" };
  const panels = Object.entries(titles).map(([name, title]) => panel(name, title));
  const [depthBody, chartBody, tradesBody, awayBody] = panels.map((section) => section.lastChild);
  root.append(panel("stocks", search, list), head, ...panels);
  let symbol;

  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !search.value.trim()) return;
    location.hash = address("market", { symbol: search.value.trim().toUpperCase() });
    search.value = "";
  });

  return async (choices, status) => {
    const { stocks, classes } = await get(url`instruments?prefix=${search.value.trim()}&limit=${STOCKS_SHOWN}`);
    symbol = choices.symbol || symbol || stocks[0]?.symbol;
    show(
      list,
      table(STOCK_COLUMNS, stocks, search.value ? "No stock starts with that." : "No stocks are listed.", (stock) => ({
        class: stock.symbol === symbol && "chosen",
      })),
      stocks.length === STOCKS_SHOWN && empty(`The first ${STOCKS_SHOWN}. Type to find others.`),
      classes.length > 0 && table(CLASS_COLUMNS, classes),
    );
    const depth = Math.min(Math.max(Math.floor((depthBody.clientHeight / ROW_PX - 2.1) / 2), 5), 30);
    const book = symbol ? await find(url`depth/${symbol}?limit=${depth}`) : { error: "Choose an instrument" };
    if (book.error) {
      show(head, h("span.warn", `${book.error}.`));
      for (const section of panels) show(section.lastChild);
      return;
    }
    const { trades } = await get(url`trades?symbol=${symbol}&limit=${TRADES_CHARTED}`);
    book.away.sort((one, other) => one.venue.localeCompare(other.venue));
    show(head, headline(book, trades));
    show(depthBody, ladder(book, depth));
    show(chartBody, chart(trades, chartBody.clientWidth, chartBody.clientHeight));
    show(tradesBody, tradeTable(trades, status));
    show(awayBody, table(AWAY_COLUMNS, book.away, "No other venue is quoting."));
  };
}
