// FIX sessions: their numbers, what was last refused and why, and their latest messages field by field.

import { find, get, url } from "./api.js";
import { h, show } from "./dom.js";
import { meaning } from "./meanings.js";
import { address, badge, clock, count, empty, instant, link, panel, searchBox, table } from "./parts.js";

const SESSIONS_SHOWN = 100;
const MESSAGES_SHOWN = 60;
const ENVELOPE = new Set([8, 9, 10, 34, 35, 49, 52, 56]);
const GIST = [11, 150, 55, 54, 38, 44, 32, 31, 58]; // first in a message's summary, in this order

function standing(session) {
  if (session.kill_switch) return badge("kill switch", "bad");
  return session.logged_on ? badge("logged on", "good") : badge("offline");
}

function lastRefusal(session) {
  const [kind, refusal] =
    Object.entries(session.last_refused).sort(([, a], [, b]) => b.time.localeCompare(a.time))[0] ?? [];
  return refusal && h("span.warn", `${clock(refusal.time)} ${kind}: ${refusal.text}`);
}

const SESSION_COLUMNS = [
  ["CompID", (session) => link("sessions", { session: session.comp_id }, session.comp_id)],
  ["State", standing],
  ["Firm", (session) => session.firm, "dim"],
  ["Version", (session) => (session.dialect === "cboe" ? `${session.version} Cboe` : session.version || null), "dim"],
  ["Peer", (session) => session.peer, "dim"],
  ["Next in", (session) => count(session.next_in), "num"],
  ["Next out", (session) => count(session.next_out), "num"],
  ["Orders", (session) => count(session.live_orders), "num"],
  ["Quotes", (session) => count(session.live_quotes), "num"],
  ["Ignored", (session) => session.ignored && h("span.warn", count(session.ignored.requests)), "num"],
  ["Last refusal", lastRefusal, "clipped"],
];

function summary({ fields }) {
  const rank = ({ tag }) => (GIST.includes(tag) ? GIST.indexOf(tag) : GIST.length);
  const body = fields.filter(({ tag }) => !ENVELOPE.has(tag)).sort((one, other) => rank(one) - rank(other));
  return body
    .slice(0, 10)
    .map((field) => [h("span.faint", `${field.name || field.tag} `), `${meaning(field) ?? field.value}  `]);
}

const isRefusal = ({ msg_type: type, fields }) =>
  ["3", "9", "j"].includes(type) || fields.some(({ tag, value }) => tag === 150 && value === "8");

const MESSAGE_COLUMNS = [
  ["Time", (message) => instant(message.time), "dim"],
  ["Way", (message) => h(`span.${message.direction}`, message.direction === "in" ? "→ in" : "← out")],
  ["Seq", (message) => message.seq, "num"],
  ["Type", (message) => h(isRefusal(message) ? "button.plain.bad" : "button.plain", message.name ?? message.msg_type)],
  ["Fields", summary, "clipped"],
];
const FIELD_COLUMNS = [
  ["Tag", (field) => field.tag, "num.dim"],
  ["Name", (field) => field.name || null, "dim"],
  ["Value", (field) => [field.value, meaning(field) && h("span.dim", `  ${meaning(field)}`)], "prose"],
];

function refusalLine(title, { time, text, reason, ...details }) {
  const about = Object.entries(details).map(([name, value]) => ` · ${name} ${value}`);
  return h("p.refusal", h("b", title), h("span.dim", ` ${clock(time)} `), text, h("span.dim", about));
}

export function sessions(root, wake) {
  const search = searchBox("Find a session", wake);
  const [list, refusals, title] = [h("div"), h("div.refusals"), h("span")];
  const pause = h("button", { type: "button" });
  const operate = h("a.button", "Operate");
  const [log, detail] = [panel("messages", [title, pause, operate]), panel("fields", "Fields")];
  root.append(panel("list", ["Sessions", search], list), refusals, log, detail);
  let [chosen, messages, picked] = [null, [], null];

  // While a message is picked, the list stands still.
  function showMessages() {
    const none = chosen
      ? `${chosen} has sent and received nothing since the venue started.`
      : "No sessions are configured.";
    const row = (message) => ({ "data-at": messages.indexOf(message), class: message === picked && "chosen" });
    const shown = picked ?? messages[0];
    show(title, chosen ? `Messages of ${chosen}, newest first` : "Messages");
    show(pause, picked ? "Paused: resume" : "Pause");
    pause.classList.toggle("primary", Boolean(picked));
    show(log.lastChild, table(MESSAGE_COLUMNS, messages, none, row));
    show(detail.lastChild, shown ? table(FIELD_COLUMNS, shown.fields) : empty("A message's fields appear here."));
  }

  function pick(message) {
    picked = message;
    showMessages();
    wake();
  }

  pause.addEventListener("click", () => pick(picked ? null : messages[0]));
  log.lastChild.addEventListener("click", ({ target }) => {
    const row = target.closest("tr[data-at]");
    if (row) pick(messages[row.dataset.at]);
  });

  return async (choices) => {
    const { sessions: all, strangers } = await get("sessions");
    const name = choices.session || chosen || (all.find((session) => session.logged_on) ?? all[0])?.comp_id;
    if (name !== chosen) [chosen, messages, picked] = [name, [], null];
    const matches = all.filter((session) => session.comp_id.toUpperCase().includes(search.value.trim().toUpperCase()));
    show(
      list,
      table(SESSION_COLUMNS, matches.slice(0, SESSIONS_SHOWN), "No such session.", (row) => ({
        class: row.comp_id === name && "chosen",
      })),
      matches.length > SESSIONS_SHOWN &&
        empty(`The first ${SESSIONS_SHOWN} of ${count(matches.length)}. Type to find others.`),
    );
    const refused = Object.entries(all.find((session) => session.comp_id === name)?.last_refused ?? {});
    const ignored = all.find((session) => session.comp_id === name)?.ignored;
    show(
      refusals,
      strangers && refusalLine("Last refused logon from an unknown client", strangers),
      refused.map(([kind, refusal]) => refusalLine(`${name}'s last refused ${kind}`, refusal)),
      ignored && refusalLine(`${name}'s last request with ignored tags`, ignored.last),
    );
    operate.href = address("operate", { session: name ?? "" });
    if (name && !picked) {
      const found = await find(url`sessions/${name}/messages?limit=${MESSAGES_SHOWN}`);
      if (!picked) messages = (found.messages ?? []).reverse();
    }
    showMessages();
  };
}
