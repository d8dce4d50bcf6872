// What the views share: formats, links, tables and panels.

import { h, svg } from "./dom.js";

const COUNT = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const NEW_YORK = {
  timeZone: "America/New_York",
  hourCycle: "h23",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
};
const SECONDS = new Intl.DateTimeFormat("en-US", NEW_YORK);
const MILLISECONDS = new Intl.DateTimeFormat("en-US", { ...NEW_YORK, fractionalSecondDigits: 3 });
const DAY = new Intl.DateTimeFormat("en-CA", { timeZone: NEW_YORK.timeZone });
const TONES = { open: "good", up: "good", direct: "good", queuing: "warn", halted: "bad", down: "bad" };
const OSI = /^(.+)(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/;

export const count = (number) => COUNT.format(number);
export const clock = (time) => SECONDS.format(new Date(time));
export const instant = (time) => MILLISECONDS.format(new Date(time));
export const day = (time) => DAY.format(new Date(time));
export const words = (name) => name.replaceAll("_", " ");
export const orDash = (value) => value ?? h("span.faint", "–");
export const badge = (text, tone = TONES[text]) => h(`span.badge.${tone ?? ""}`, text);
export const empty = (text) => h("p.empty", text);
export const fault = (number) => h(number ? "span.bad" : "span.faint", count(number));
export const market = (bid, ask) => [h("span.bid", orDash(bid)), h("span.faint", " × "), h("span.ask", orDash(ask))];
export const bar = (share, tone) =>
  svg(`svg.bar.${tone}`, svg("rect", { width: `${(100 * share).toFixed(1)}%`, height: "100%" }));
export const figure = (label, ...value) => h("span.figure", h("small", label), h("span", value));

export const address = (view, choices = {}) => `#${new URLSearchParams({ view, ...choices })}`;
export const link = (view, choices, ...text) => h("a", { href: address(view, choices) }, text);
export const bookLink = (symbol, text = instrumentName(symbol)) => link("market", { symbol }, { title: symbol }, text);

export function instrumentName(symbol) {
  const [, root, year, month, date, right, strike] = symbol.match(OSI) ?? [];
  return root ? `${root} 20${year}-${month}-${date} ${strike / 1000} ${right}` : symbol;
}

export function panel(name, title, ...body) {
  return h(`section.panel.${name}`, h("h2", title), h("div.body", body));
}

// A column is [heading, cell(row), classes]. `attributes(row)` are those of each <tr>.
export function table(columns, rows, whenEmpty, attributes = () => null) {
  if (!rows.length) return empty(whenEmpty);
  const cells = (row) => columns.map(([, cell, classes = ""]) => h(`td.${classes}`, orDash(cell(row))));
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        columns.map(([heading, , classes = ""]) => h(`th.${classes}`, heading)),
      ),
    ),
    h(
      "tbody",
      rows.map((row) => h("tr", attributes(row), cells(row))),
    ),
  );
}

// A box that narrows a list as one types.
export function searchBox(label, onInput) {
  const box = h("input", { type: "search", placeholder: label, "aria-label": label, spellcheck: "false" });
  box.addEventListener("input", onInput);
  return box;
}
