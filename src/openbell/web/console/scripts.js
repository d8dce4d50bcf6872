// The scripts that are waiting, and the orders that they have taken, with a button for each step that one can take.

import { get, post, remove } from "./api.js";
import { h, show } from "./dom.js";
import { badge, count, instrumentName, panel, table, words } from "./parts.js";

const SIZED = ["fill", "overfill", "restate", "correct"];
const TONES = { new: "good", partly_filled: "good", rejected: "bad" };
const EXAMPLE = '{"when": {"tags": {"55": "AAPL"}}, "times": 1, "then": [{"do": "accept"}, {"do": "hold"}]}';

const size = ({ quantity, price }) => `${count(quantity)} @ ${price ?? "market"}`;
const asked = (one) => badge(`${one.request} ${one.cl_ord_id}${one.quantity ? `: ${size(one)}` : ""}`, "warn");

function stepButtons({ order_id, held, steps }) {
  const offered = steps.filter((step) => !(held && step === "hold"));
  const button = (step) => h("button", { type: "button", "data-order": order_id, "data-step": step }, words(step));
  return h("div.row", offered.map(button));
}

const ORDER_COLUMNS = [
  ["Session", (order) => order.session],
  ["ClOrdID", (order) => h("b", order.cl_ord_id)],
  ["Order", (order) => `${words(order.side)} ${instrumentName(order.symbol)} ${size(order)}`],
  [
    "Status",
    ({ status, held }) => [
      badge(words(status), status.startsWith("pending") ? "warn" : TONES[status]),
      held && h("span.dim", " held"),
    ],
  ],
  ["Filled", (order) => count(order.filled), "num"],
  ["Leaves", (order) => count(order.leaves), "num"],
  ["Unanswered", (order) => order.requests.map(asked)],
  ["Next step", stepButtons, "steps"],
];

function stepText({ do: action, ...rest }) {
  const details = Object.entries(rest).map(([key, value]) => `${key} ${JSON.stringify(value)}`);
  return words(action) + (details.length ? ` (${details.join(", ")})` : "");
}

const stepsText = (steps) => (steps ? steps.map(stepText).join(", ") || "nothing" : null);
const tagsText = (tags) => Object.entries(tags ?? {}).map(([tag, value]) => `${tag}=${value} `);

const SCRIPT_COLUMNS = [
  ["Script", (script) => script.id, "num"],
  ["Session", (script) => script.when?.session ?? "any"],
  ["Tags", (script) => tagsText(script.when?.tags)],
  ["Taken", ({ taken, times }) => (times ? `${taken} of ${times}` : taken), "num"],
  ["Then", (script) => stepsText(script.then), "steps"],
  ["On cancel", (script) => stepsText(script.on_cancel), "steps"],
  ["On replace", (script) => stepsText(script.on_replace), "steps"],
  ["", (script) => h("button.danger", { type: "button", "data-script": script.id }, "Remove")],
];

function box(label, placeholder) {
  return h("input", { "aria-label": label, placeholder: `${label}: ${placeholder}`, autocomplete: "off" });
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw Object.assign(new Error(`That is not JSON: ${error.message}`), { status: 400 });
  }
}

export function scripts(root, wake) {
  const [quantity, price, text] = [box("Quantity", "the rest"), box("Price", "the limit"), box("Text", "none")];
  const written = box("Script", EXAMPLE);
  const [orders, waiting, stepAnswer, scriptAnswer] = [h("div"), h("div"), h("output"), h("output")];
  const [add, holdAll] = ["Add", "Hold every order"].map((label) => h("button", { type: "button" }, label));
  root.append(
    panel("orders", "Scripted orders", h("div.row.controls", quantity, price, text, stepAnswer), orders),
    panel("waiting", "Scripts", h("div.row.controls", written, add, holdAll, scriptAnswer), waiting),
  );

  async function act(output, call) {
    try {
      show(output, h("span.good", await call()));
    } catch (error) {
      show(output, h("span.bad", error.status ? error.message : "No answer came, so it may or may not have been done."));
    }
    wake();
  }

  async function takeStep(orderId, action) {
    const step = { do: action };
    const boxes = { ...(SIZED.includes(action) && { quantity, price }), ...(action !== "hold" && { text }) };
    const given = Object.entries(boxes).filter(([, input]) => input.value.trim());
    for (const [key, { value }] of given) step[key] = value.trim();
    if (/^\d+$/.test(step.quantity)) step.quantity = Number(step.quantity);
    const order = await post(`scripts/orders/${orderId}`, step);
    for (const [, input] of given) input.value = "";
    return `Done: ${words(action)} for ${order.cl_ord_id}`;
  }

  const addScript = async (script) => `Added script ${(await post("scripts", script)).id}`;
  add.addEventListener("click", () => act(scriptAnswer, () => addScript(parsed(written.value))));
  holdAll.addEventListener("click", () => act(scriptAnswer, () => addScript({ then: [{ do: "hold" }] })));

  // A refresh reuses the buttons, so a click counts only if its button still means what it did when it was pressed.
  let pressed = "";
  const meaning = (event) => JSON.stringify({ ...event.target.dataset });
  root.addEventListener("pointerdown", (event) => (pressed = meaning(event)));
  root.addEventListener("click", (event) => {
    if (event.detail && pressed !== meaning(event)) return;
    const { order, step, script } = event.target.dataset;
    if (step) act(stepAnswer, () => takeStep(order, step));
    if (script) act(scriptAnswer, () => remove(`scripts/${script}`).then(() => `Removed script ${script}`));
  });

  return async () => {
    const [taken, known] = [await get("scripts/orders?limit=50"), await get("scripts")];
    const none = "No script has taken an order. Send one for 108 ZTEST, or add a script below.";
    const more = taken.total - taken.orders.length;
    const newestFirst = taken.orders.sort((one, other) => other.order_id - one.order_id);
    show(orders, table(ORDER_COLUMNS, newestFirst, none), more > 0 && h("p.empty", `${count(more)} more are not shown.`));
    show(waiting, table(SCRIPT_COLUMNS, known.scripts, "No script is set, so every order trades as usual."));
  };
}
