// The operator's actions. A field is [name, label, a placeholder or a list of choices, optional?].
// A button is [label, request(values), confirmation?], and a request is [path, body].

import { url } from "./api.js";

const SYMBOL = ["symbol", "Symbol", "AAPL"];
const VENUE = ["venue", "Venue", "name"];
const SESSION = ["session", "Session", "CLIENT1"];

// What is not a whole number goes as it was typed, so that the venue says what is wrong with it.
const whole = (text) => (/^\d+$/.test(text) ? Number(text) : text || undefined);
const state =
  (name, force = false) =>
  (v) => [url`symbols/${v.symbol}/state`, { state: name, force }];
const switches = (on, off, path, confirmation) => [
  [on, (v) => [path(v), { active: true }], confirmation],
  [off, (v) => [path(v), { active: false }]],
];
const WAYS = { "at once": undefined, "on inbound": "in", "on outbound": "out" };
const pairs = (text) =>
  text
    .split("|")
    .filter((field) => field.trim())
    .map((field) => field.trim().match(/^([^=]*)=?(.*)$/).slice(1));
// Tags with no direction go as they are, so that the venue refuses them and does not strike at once.
const when = (v) =>
  WAYS[v.way] || v.tags ? { direction: WAYS[v.way] ?? "", tags: Object.fromEntries(pairs(v.tags)) } : undefined;
const fault = (label, name) => [
  label,
  (v) => [
    url`sessions/${v.session}/faults`,
    {
      fault: name ?? v.fault,
      ...Object.fromEntries(["count", "from_seq", "ms", "times"].map((key) => [key, whole(v[key])])),
      when: when(v),
    },
  ],
];
const number = (text) => (/^(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text || undefined);
const feedFault = (label, name, keys) => [
  label,
  (v) => [
    url`feeds/${v.feed}/faults`,
    { fault: name, ...Object.fromEntries(keys.split(" ").map((key) => [key, number(v[key])])) },
  ],
];
const side = (v, name) => ({ [name]: v[name] || null, [`${name}_size`]: whole(v[`${name}_size`]) });

export const ACTIONS = [
  {
    title: "Trading state",
    note: "A stock, a series or a class; a name that is both a stock's and a class's moves both. Force skips a series' width check and auction, and a stock's five minutes after a halt.",
    fields: [SYMBOL],
    buttons: [
      ["Open", state("open")],
      ["Force open", state("open", true)],
      ["Queue", state("queuing")],
      ["Halt", state("halted")],
      ["Close", state("closed"), (v) => `Close ${v.symbol}? Its day orders expire.`],
    ],
  },
  {
    title: "Stock auction",
    note: "For a stock with auctions = true. One started without seconds waits to be forced. Extend and Force act on the next auction.",
    fields: [SYMBOL, ["kind", "Start", ["open", "close", "halt"]], ["seconds", "Seconds", "300", true]],
    buttons: [
      ["Start", (v) => [url`symbols/${v.symbol}/auction`, { action: "start", kind: v.kind, seconds: whole(v.seconds) }]],
      ["Extend", (v) => [url`symbols/${v.symbol}/auction`, { action: "extend", seconds: whole(v.seconds) }]],
      ["Force", (v) => [url`symbols/${v.symbol}/auction`, { action: "force" }], (v) => `Hold ${v.symbol}'s auction now?`],
    ],
  },
  {
    title: "Maximum composite width",
    note: "The widest market in which a class's series open today.",
    fields: [
      ["root", "Class", "XYZ"],
      ["width", "Width", "1.00"],
    ],
    buttons: [["Set width", (v) => [url`classes/${v.root}/max-composite-width`, { width: v.width }]]],
  },
  {
    title: "Clock",
    note: 'Moves a venue that has clock = "manual", forward only.',
    fields: [
      ["ms", "Milliseconds", "1000", true],
      ["time", "Time", "2027-01-04T16:00:00-05:00", true],
    ],
    buttons: [
      ["Advance", (v) => ["clock", { advance_ms: whole(v.ms || "1000") }]],
      ["Set time", (v) => ["clock", { set: v.time }]],
    ],
  },
  {
    title: "Away quote",
    note: "A protected quote, as if from a feed. A side left empty is withdrawn.",
    fields: [
      VENUE,
      SYMBOL,
      ["bid", "Bid", "", true],
      ["bid_size", "Bid size", "", true],
      ["ask", "Offer", "", true],
      ["ask_size", "Offer size", "", true],
    ],
    buttons: [
      ["Set quote", (v) => ["away-quotes", { venue: v.venue, symbol: v.symbol, ...side(v, "bid"), ...side(v, "ask") }]],
    ],
  },
  {
    title: "Rule 201",
    note: "Short sales may then trade and show only above the national best bid.",
    fields: [SYMBOL],
    buttons: switches("Restrict", "Lift", (v) => url`symbols/${v.symbol}/short-sale-restriction`),
  },
  {
    title: "Price bands",
    note: "Limit up, limit down. A band left empty is lifted.",
    fields: [SYMBOL, ["lower", "Lower", "", true], ["upper", "Upper", "", true]],
    buttons: [
      ["Set bands", (v) => [url`symbols/${v.symbol}/price-bands`, { lower: v.lower || null, upper: v.upper || null }]],
    ],
  },
  {
    title: "Away venue",
    note: "Self-help stops protecting its quotes. The SIP can stand in for its direct feed.",
    fields: [VENUE],
    buttons: [
      ...switches("Declare self-help", "Revoke", (v) => url`venues/${v.venue}/self-help`),
      ["Hold on SIP", (v) => [url`venues/${v.venue}/source`, { source: "sip" }]],
      ["Automatic", (v) => [url`venues/${v.venue}/source`, { source: "auto" }]],
    ],
  },
  {
    title: "Session faults",
    note: "For testing a client's recovery. Inject sends the chosen fault. Any fault can wait for a message with the given tags, and a Logon's waits for the next Logon.",
    fields: [
      SESSION,
      ["fault", "Fault", []],
      ["way", "When", Object.keys(WAYS)],
      ["tags", "With tags", "35=8|39=2", true],
      ["times", "Times", "1", true],
      ["count", "Count", "1", true],
      ["from_seq", "Resend from", "1", true],
      ["ms", "Milliseconds", "1000", true],
    ],
    buttons: [
      fault("Inject"),
      fault("Disconnect", "disconnect"),
      fault("Skip", "skip"),
      fault("Lose", "lose"),
      fault("Ask for resend", "resend"),
      fault("Silence", "silence"),
      fault("Delay", "delay"),
      ["Clear", (v) => [url`sessions/${v.session}/faults`, { fault: "clear" }]],
    ],
  },
  {
    title: "New symbol",
    note: "Lists a stock or a series, which stays through a restart.",
    fields: [["listing", "Ticker or OSI symbol", "IBM"]],
    buttons: [["List", (v) => ["symbols", { symbols: [v.listing] }]]],
  },
  {
    title: "New session",
    note: "Adds a FIX session with no password, which stays through a restart.",
    fields: [
      ["comp_id", "CompID", "DESK1"],
      ["firm", "Firm", "", true],
    ],
    buttons: [["Add", (v) => ["sessions", { comp_id: v.comp_id, firm: v.firm }]]],
  },
  {
    title: "Sequence numbers",
    note: "Starts a session's numbers again at 1.",
    fields: [SESSION],
    buttons: [
      [
        "Reset",
        (v) => [url`sessions/${v.session}/reset`, {}],
        (v) => `Reset ${v.session}? Its earlier messages can no longer be resent.`,
      ],
    ],
  },
  {
    title: "Bust a trade",
    note: "Takes the trade's number, or either side's ExecID.",
    fields: [["trade", "Trade", "42"]],
    buttons: [
      ["Bust", (v) => [url`trades/${v.trade}/bust`, {}], (v) => `Bust trade ${v.trade}? This cannot be undone.`],
    ],
  },
  {
    title: "Kill switch",
    note: "Cancels a firm's orders and refuses new ones until it is released.",
    fields: [["firm", "Firm", "CLIENT1"]],
    buttons: switches(
      "Kill",
      "Release",
      (v) => url`firms/${v.firm}/kill-switch`,
      (v) => `Cancel every order of ${v.firm}?`,
    ),
  },
  {
    title: "Feed faults",
    note: "For testing a feed handler. A fault strikes the next packets or requests, or with a rate that share of them until it is cleared.",
    fields: [
      ["feed", "Feed", ["equities", "options", "complex"]],
      ["line", "Line", ["all", "a", "b", "gap"]],
      ["count", "Count", "1", true],
      ["rate", "Rate", "0 to 1", true],
      ["seed", "Seed", "0", true],
      ["ms", "Milliseconds", "1000", true],
      ["status", "Refusal's status", "", true],
    ],
    buttons: [
      feedFault("Drop", "drop", "line count rate seed"),
      feedFault("Duplicate", "duplicate", "line count rate seed"),
      feedFault("Reorder", "reorder", "line count rate seed"),
      feedFault("Delay", "delay", "line count rate seed ms"),
      feedFault("Silence", "silence", "line rate seed ms"),
      feedFault("Refuse gap request", "refuse_gap", "count rate seed status"),
      feedFault("Refuse spin", "refuse_spin", "count rate seed status"),
      feedFault("Clear", "clear", "line"),
    ],
  },
];
