// The session faults that wait for a message, and the choices of the form that sets them.

import { get } from "./api.js";
import { h, show } from "./dom.js";
import { count, panel, table } from "./parts.js";

const setting = (row) => ["count", "from_seq", "ms"].filter((key) => key in row).map((key) => `${key} ${row[key]}`)[0];
const tags = ({ when }) =>
  Object.entries(when.tags)
    .map(([tag, value]) => `${tag}=${value}`)
    .join("|") || "any message";

const COLUMNS = [
  ["Session", (row) => row.session],
  ["Fault", (row) => row.fault],
  ["Setting", setting, "dim"],
  ["Way", ({ when }) => h(`span.${when.direction}`, when.direction === "in" ? "→ in" : "← out")],
  ["Waits for", tags, "prose"],
  ["Times", (row) => count(row.times), "num"],
];

// Adds the list after the form's panel, and returns what refreshes both.
export function waitingFaults(form) {
  const list = panel("waiting", "Waiting faults");
  const choices = form.querySelector("[name=fault]");
  form.closest(".panel").after(list);
  return async () => {
    const { faults, kinds } = await get("faults");
    if (!choices.length) choices.append(...kinds.map((kind) => h("option", kind)));
    show(list.lastChild, table(COLUMNS, faults, "No fault is waiting for a message."));
  };
}
