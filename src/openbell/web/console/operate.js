// A form for each of the operator's actions, with the venue's answer under it.

import { ACTIONS } from "./actions.js";
import { post } from "./api.js";
import { h, show } from "./dom.js";
import { waitingFaults } from "./faults.js";
import { panel } from "./parts.js";

const ANSWER_KEYS = [
  "symbol",
  "state",
  "active",
  "time",
  "width",
  "lower",
  "upper",
  "source",
  "packets",
  "next_in",
  "next_out",
];

function field([name, label, hint, optional]) {
  const input = Array.isArray(hint)
    ? h(
        "select",
        { name },
        hint.map((choice) => h("option", choice)),
      )
    : h("input", { name, placeholder: hint, required: !optional, spellcheck: "false", autocomplete: "off" });
  return h("label", h("small", label), input);
}

function describe(answer) {
  const facts = ANSWER_KEYS.filter((key) => key in answer).map((key) => `${key} ${answer[key] ?? "none"}`);
  if (answer.comp_id && answer.faults?.length) facts.push(`${answer.faults.length} waiting`);
  if (answer.listed) facts.push(`listed ${answer.listed.join(", ") || "nothing new"}`);
  return facts.length ? `Done: ${facts.join(", ")}` : "Done";
}

async function send(form, request, confirmation) {
  if (!form.reportValidity()) return;
  const values = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
  if (confirmation && !confirm(confirmation(values))) return;
  const [output, controls] = [form.querySelector("output"), form.querySelector("fieldset")];
  controls.disabled = true;
  show(output, h("span.dim", "Sending…"));
  try {
    show(output, h("span.good", describe(await post(...request(values)))));
  } catch (error) {
    show(output, h("span.bad", error.status ? error.message : "No answer came, so it may or may not have been done."));
  }
  controls.disabled = false;
}

function card({ title, note, fields, buttons }, wake) {
  const form = h("form", { "aria-label": title });
  const controls = buttons.map(([label, request, confirmation]) => {
    const button = h(confirmation ? "button.danger" : "button", { type: "button" }, label);
    button.addEventListener("click", () => send(form, request, confirmation).then(wake));
    return button;
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.append(h("p.dim", note), h("div.row", fields.map(field)), h("fieldset.row", controls), h("output"));
  return panel("action", title, form);
}

export function operate(root, wake) {
  root.append(...ACTIONS.map((action) => card(action, wake)));
  const showWaiting = waitingFaults(root.querySelector("[aria-label='Session faults']"));
  let filledFrom;
  return async (choices) => {
    if (filledFrom !== location.hash) {
      filledFrom = location.hash;
      for (const input of root.querySelectorAll("input")) input.value = choices[input.name] ?? input.value;
    }
    await showWaiting();
  };
}
