// How much of today each market maker has quoted, in all and by class.

import { get } from "./api.js";
import { h, show } from "./dom.js";
import { badge, bar, count, link, panel, table } from "./parts.js";

const CLASSES_SHOWN = 20; // for each member, the lowest first

function standing(row) {
  if (row.root) return "";
  if (!row.eligible_seconds) return badge("no eligible time yet");
  return row.compliant ? badge("compliant", "good") : badge("below the requirement", "bad");
}

const COLUMNS = [
  ["Member", (row) => (row.root ? "" : h("b", row.member))],
  ["Class", ({ root }) => (root ? link("options", { root }, root) : "All")],
  ["Quoted", (row) => `${row.percent.toFixed(2)}%`, "num"],
  ["", (row) => bar(row.percent / 100, row.percent < row.required_percent ? "bad" : "good"), "gauge"],
  ["Required", (row) => (row.root ? "" : `${row.required_percent}%`), "num.dim"],
  ["Quoted seconds", (row) => count(row.quoted_seconds), "num.dim"],
  ["Eligible seconds", (row) => count(row.eligible_seconds), "num.dim"],
  ["Standing", standing],
];

function rowsOf(member) {
  const classes = Object.entries(member.classes).map(([root, share]) => ({ ...member, ...share, root }));
  return [member, ...classes.sort((one, other) => one.percent - other.percent).slice(0, CLASSES_SHOWN)];
}

export const quoting = (root) => async () => {
  const { members } = await get("quoting");
  const none = "No member makes markets. List a session's classes under appointments in the configuration.";
  const rows = table(COLUMNS, members.flatMap(rowsOf), none, (row) => ({ class: !row.root && "total" }));
  show(root, panel("members", "Continuous quoting today, summed over series", rows));
};
