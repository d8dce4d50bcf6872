// The health of the feeds that the venue sends, and of its links to other venues.

import { get, url } from "./api.js";
import { show } from "./dom.js";
import { badge, count, fault, panel, table, words } from "./parts.js";

const OWN_COLUMNS = [
  ["Feed", (feed) => feed.feed],
  ["Next sequence", (feed) => count(feed.next_sequence), "num"],
  ["Messages", (feed) => count(feed.messages), "num"],
  ["Packets", (feed) => count(feed.packets), "num"],
  ["Bytes", (feed) => count(feed.bytes), "num"],
  ["Heartbeats", (feed) => count(feed.heartbeats), "num.dim"],
  ["Gap requests", (feed) => count(feed.gap_requests ?? 0), "num.dim"],
  ["Spin requests", (feed) => count(feed.spin_requests ?? 0), "num.dim"],
  ["Queued", (feed) => count(feed.queued_packets), "num.dim"],
  ["Spoiled on purpose", (feed) => count(feed.faults), "num.dim"],
  ["Dropped", (feed) => fault(feed.dropped_packets), "num"],
  ["Send errors", (feed) => fault(feed.send_errors), "num"],
];
const FAULT_COLUMNS = [
  ["Feed", (set) => set.feed],
  ["Line", (set) => set.line?.toUpperCase()],
  ["Fault", (set) => badge(words(set.fault), "warn")],
  ["Still to strike", (set) => set.count, "num"],
  ["Rate", (set) => set.rate, "num"],
  ["Seed", (set) => set.seed, "num.dim"],
  ["Milliseconds", (set) => set.ms, "num"],
  ["Status", (set) => set.status],
];
const VENUE_COLUMNS = [
  ["Venue", (venue) => venue.name],
  ["Quotes from", (venue) => venue.source && badge(venue.source, sourceTone(venue))],
  ["Route", (venue) => venue.route && badge(venue.route)],
  ["Self-help", (venue) => (venue.selfHelp ? badge("declared", "bad") : null)],
  ["Symbols quoted", (venue) => count(venue.symbols_quoted ?? 0), "num"],
  ["Why this source", (venue) => venue.detail, "prose.dim"],
];
const LINE_COLUMNS = [
  ["Feed", (line) => line.feed],
  ["Line", (line) => line.name],
  ["Address", (line) => line.address, "dim"],
  ["Packets", (line) => count(line.packets), "num"],
  ["Malformed", (line) => fault(line.malformed), "num"],
  ["Socket errors", (line) => fault(line.errors), "num"],
  ["Messages", (line) => (line.totals ? count(line.totals.messages) : ""), "num"],
  ["Gaps", (line) => (line.totals ? fault(line.totals.gaps) : ""), "num"],
  ["Lost", (line) => (line.totals ? fault(line.totals.lost) : ""), "num"],
];

const sourceTone = ({ reason }) => (reason === "healthy" ? "good" : reason === "unconfigured" ? "" : "warn");

function venueRows({ venues, routes, self_help: selfHelp }) {
  const links = new Map(Object.entries(routes));
  const names = [...new Set([...Object.keys(venues), ...links.keys(), ...selfHelp])].sort();
  return names.map((name) => ({ ...venues[name], name, route: links.get(name), selfHelp: selfHelp.includes(name) }));
}

// A feed's totals stand on its first line.
const lineRows = (consumed) =>
  Object.entries(consumed).flatMap(([feed, totals]) =>
    Object.entries(totals.lines).map(([name, line], at) => ({
      ...line,
      name,
      feed: at ? "" : feed,
      totals: !at && totals,
    })),
  );

export const feeds = (root) => async () => {
  const own = (await get("feeds")).feeds;
  const away = await get("venues");
  const faults = [];
  for (const { feed } of own) faults.push(...(await get(url`feeds/${feed}/faults`)).faults.map((f) => ({ ...f, feed })));
  show(
    root,
    panel("own", "Feeds sent", table(OWN_COLUMNS, own)),
    panel("faults", "Faults set", table(FAULT_COLUMNS, faults, "No fault is set. The Operate tab sets them.")),
    panel(
      "venues",
      "Away venues",
      table(VENUE_COLUMNS, venueRows(away), "No other venue is configured. Add one under [[away]]."),
    ),
    panel(
      "lines",
      "Feeds received",
      table(LINE_COLUMNS, lineRows(away.feeds), "No SIP or direct feed is configured."),
    ),
  );
};
