// A replay: where it has got to, its controls, and how each client has done.

import { get, post } from "./api.js";
import { h, show } from "./dom.js";
import { badge, bar, bookLink, count, empty, figure, panel, table, words } from "./parts.js";

const TONES = { running: "good", paused: "warn" };
const CLIENTS = [
  ["Session", (row) => row.session],
  ["Symbol", (row) => bookLink(row.symbol)],
  ["Side", (row) => row.side],
  ["Fills", (row) => count(row.fills), "num"],
  ["Shares", (row) => count(row.shares), "num"],
  ["Average price", (row) => row.average_price, "num"],
  ["Arrival price", (row) => row.arrival_price, "num"],
  ["Cost, $", (row) => row.cost, "num"],
  ["Cost, bps", (row) => row.cost_bps?.toFixed(2), "num"],
];

function controls(wake) {
  const output = h("output");
  const input = (name, placeholder) => h("input", { name, placeholder, spellcheck: "false", autocomplete: "off" });
  const [speed, until] = [input("speed", "1 is real time, 0 flat out"), input("until", "09:45:00")];
  // What is not a number goes as it was typed, so that the venue says what is wrong with it.
  const typed = (text) => (text && Number.isFinite(Number(text)) ? Number(text) : text);
  const button = (label, body) => {
    const element = h("button", { type: "button" }, label);
    element.addEventListener("click", async () => {
      try {
        await post("replay", body());
        show(output);
      } catch (error) {
        show(output, h("span.bad", error.message));
      }
      wake();
    });
    return element;
  };
  const form = h(
    "form",
    { "aria-label": "Replay" },
    h("div.row", h("label", h("small", "Speed"), speed), h("label", h("small", "Until, in New York"), until)),
    h(
      "fieldset.row",
      button("Play", () => ({ paused: false })),
      button("Pause", () => ({ paused: true })),
      button("Set speed", () => ({ speed: typed(speed.value.trim()) })),
      button("Play until", () => ({ until: until.value })),
    ),
    output,
  );
  form.addEventListener("submit", (event) => event.preventDefault());
  return form;
}

function position(facts) {
  const skipped = Object.entries(facts.skipped).filter(([, number]) => number);
  return [
    h("p", badge(facts.state, TONES[facts.state] ?? ""), ` ${facts.file}, ${facts.format}, ${facts.date}`),
    h("p", bar(facts.progress, "good"), ` ${Math.floor(100 * facts.progress)}%`),
    h(
      "div.row",
      figure("New York", facts.time_of_day.slice(0, 12)),
      figure("Speed", facts.speed ? `×${facts.speed}` : "flat out"),
      facts.until && figure("Until", facts.until),
      figure("Rows played", count(facts.played)),
      skipped.map(([kind, number]) => figure(`Skipped: ${words(kind)}`, count(number))),
      facts.missing > 0 && figure("Missing", count(facts.missing)),
    ),
    facts.error && h("p.bad", facts.error),
  ];
}

export function replay(root, wake) {
  const [where, clients, form] = [h("div.position"), h("div"), controls(wake)];
  root.append(panel("action", "Replay", where, form), panel("clients", "Fills against the arrival price", clients));
  return async (_, status) => {
    form.hidden = !status.replay;
    if (!status.replay) return show(where, empty("This venue is not a replay. openbell replay FILE starts one."));
    const facts = await get("replay");
    form.querySelector("fieldset").disabled = facts.state === "finished";
    show(where, position(facts));
    show(clients, table(CLIENTS, facts.clients, "No client has traded."));
  };
}
