// An options chain: one expiry of one class, with why any series has not opened.

import { find, get, url } from "./api.js";
import { h, show } from "./dom.js";
import {
  address,
  badge,
  bookLink,
  count,
  empty,
  figure,
  link,
  market,
  orDash,
  panel,
  searchBox,
  table,
  words,
} from "./parts.js";

const STRIKES_SHOWN = 40;
const CLASSES_SHOWN = 40;

const SERIES_COLUMNS = [
  ["State", (series) => bookLink(series.symbol, badge(series.state)), "middle"],
  ["Last", (series) => series.last, "num"],
  ["Away", ({ nbbo }) => (nbbo.bid || nbbo.ask) && `${nbbo.bid ?? "–"} × ${nbbo.ask ?? "–"}`, "num.dim"],
  ["Size", (series) => series.bid && count(series.bid.size), "num.dim"],
  ["Bid", (series) => series.bid && bookLink(series.symbol, series.bid.price), "num.bid"],
  ["Offer", (series) => series.ask && bookLink(series.symbol, series.ask.price), "num.ask"],
  ["Size", (series) => series.ask && count(series.ask.size), "num.dim"],
];
const QUEUING_COLUMNS = [
  ["Series", (series) => bookLink(series.symbol)],
  ["Condition", (series) => badge(words(series.condition), "warn")],
  ["Reason", (series) => series.reason, "prose"],
  ["", ({ symbol }) => link("operate", { symbol }, "Operate"), "num"],
];

function columnsOf(right) {
  const columns = SERIES_COLUMNS.map(([heading, cell, classes]) => [
    heading,
    (row) => (row[right] ? cell(row[right]) : ""),
    `${classes}.${right}`,
  ]);
  return right === "call" ? columns : [...columns.slice(3), ...columns.slice(0, 3).reverse()];
}

const CHAIN_COLUMNS = [...columnsOf("call"), ["Strike", (row) => row.strike, "strike"], ...columnsOf("put")];

function headline({ root, underlying, expiries, expiry, strikes }, offset) {
  const page = (text, start) => h("a.button", { href: address("options", { root, expiry, offset: start }) }, text);
  const choice = (date) =>
    h("a", { href: address("options", { root, expiry: date }), "aria-current": date === expiry && "true" }, date);
  return [
    h("h1", root),
    underlying && [
      figure(`${underlying.symbol} last`, orDash(underlying.last)),
      figure("Here", market(underlying.bid?.price, underlying.ask?.price)),
    ],
    h("nav.choices", expiries.map(choice)),
    offset > 0 && page("Lower strikes", Math.max(offset - STRIKES_SHOWN, 0)),
    offset + STRIKES_SHOWN < strikes && page("Higher strikes", offset + STRIKES_SHOWN),
    h("a.button", { href: address("operate", { symbol: root }) }, "Operate"),
  ];
}

function chainPanels({ rows, underlying }) {
  const spot = underlying?.last;
  const inTheMoney = (row) => ({ class: spot && (Number(row.strike) < Number(spot) ? "calls-in" : "puts-in") });
  const queuing = rows.flatMap((row) => [row.call, row.put]).filter((series) => series?.condition);
  return [
    panel(
      "chain",
      [h("span", "Calls"), h("span", "Puts")],
      table(CHAIN_COLUMNS, rows, "This class has no series here.", inTheMoney),
    ),
    panel("queuing", "Waiting to open", table(QUEUING_COLUMNS, queuing, "None of these series is queuing.")),
  ];
}

export function chain(root, wake) {
  const search = searchBox("Find a class", wake);
  const [list, content] = [h("div"), h("div.stack")];
  root.append(panel("classes", search, list), content);
  let chosen;

  return async (choices) => {
    const { classes } = await get(url`instruments?prefix=${search.value.trim()}&limit=${CLASSES_SHOWN}`);
    chosen = choices.root || chosen || classes[0]?.root;
    const columns = [
      ["Class", (row) => link("options", { root: row.root }, row.root)],
      ["Series", (row) => count(row.series), "num"],
    ];
    show(
      list,
      table(columns, classes, "No classes.", (row) => ({ class: row.root === chosen && "chosen" })),
    );
    const offset = Math.max(parseInt(choices.offset, 10) || 0, 0);
    const found = chosen
      ? await find(url`classes/${chosen}/chain?expiry=${choices.expiry ?? ""}&offset=${offset}&limit=${STRIKES_SHOWN}`)
      : { error: "No options are listed. Add an [[option_class]] to the configuration" };
    if (found.error) show(content, panel("chain", "Chain", empty(`${found.error}.`)));
    else show(content, h("section.headline", headline(found, offset)), chainPanels(found));
  };
}
