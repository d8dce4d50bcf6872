// The frame: the token, the tabs, the status line and the polling loop.
//
// A view is a function (root, wake) that sets up `root` and returns `refresh(choices, status)`, where the choices
// are the address's parameters.

import { ApiError, get, token } from "./api.js";
import { auctions } from "./auctions.js";
import { chain } from "./chain.js";
import { h, show } from "./dom.js";
import { feeds } from "./feeds.js";
import { marketView } from "./market.js";
import { operate } from "./operate.js";
import { address, badge, clock, count, day, figure } from "./parts.js";
import { quoting } from "./quoting.js";
import { replay } from "./replay.js";
import { scripts } from "./scripts.js";
import { sessions } from "./sessions.js";

const VIEWS = new Map(
  Object.entries({ market: marketView, options: chain, auctions, quoting, feeds, sessions, scripts, operate, replay }),
);
const POLL_MS = 500;
const RETRY_MS = 2000;
const REST_RATIO = 10; // the slower the answers, the longer the rest, so a busy venue is asked less often
const MAX_REST_MS = 10_000;

const byId = (id) => document.getElementById(id);
let current = null;
let access = {}; // what the venue said of the token that was last used
let woken = false;
let endRest = () => {};

function wake() {
  woken = true;
  endRest();
}

function takeTokenFromAddress() {
  // Not URLSearchParams, which would read a token's + as a space.
  const [, before, given, after] = location.hash.match(/^#(.*&)?token=([^&]*)&?(.*)$/) ?? [];
  if (given === undefined) return;
  const rest = (before ?? "") + after;
  history.replaceState(null, "", location.pathname + (rest && `#${rest}`));
  token.set(new URLSearchParams(`t=${given.replaceAll("+", "%2B")}`).get("t"));
}

function openView(choices, status) {
  const name = VIEWS.has(choices.view) ? choices.view : "market";
  if (current?.name !== name) {
    const root = h(`div.view.${name}`);
    byId("view").replaceChildren(root);
    current = { name, refresh: VIEWS.get(name)(root, wake) };
  }
  const tab = (view) => h("a", { href: address(view), "aria-current": view === name && "page" }, view);
  show(byId("tabs"), [...VIEWS.keys()].filter((view) => view !== "replay" || status.replay).map(tab));
  return current;
}

function showStatus(status) {
  document.title = `${status.comp_id} · Openbell`;
  show(
    byId("status"),
    figure("FIX", status.fix),
    figure("Sessions", `${status.logged_on}/${status.sessions}`),
    figure("Live orders", count(status.live_orders)),
    figure("Trades", count(status.trades)),
    access.read_only && badge("read-only", "warn"),
    status.clock === "manual" && badge(status.replay ? "replay" : "manual clock", "warn"),
    figure(`${day(status.time)} New York`, clock(status.time)),
  );
}

function showTrouble(text) {
  byId("trouble").hidden = !text;
  byId("trouble").textContent = text;
  document.body.classList.toggle("stale", Boolean(text));
}

function askForToken(asking) {
  const appears = asking && byId("sign-in").hidden;
  byId("sign-in").hidden = !asking;
  for (const id of ["view", "tabs", "status"]) byId(id).hidden = asking;
  if (appears) byId("token").focus();
}

// Returns how long to rest.
async function refresh() {
  takeTokenFromAddress();
  if (!token.get()) askForToken(true);
  if (!token.get() || (document.hidden && current)) return RETRY_MS;
  const began = performance.now();
  try {
    const given = token.get();
    if (access.token !== given) access = { ...(await get("token")), token: given };
    const status = await get("status");
    const choices = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    askForToken(false);
    showStatus(status);
    await openView(choices, status).refresh(choices, status);
    showTrouble("");
    return Math.min(Math.max(POLL_MS, REST_RATIO * (performance.now() - began)), MAX_REST_MS);
  } catch (error) {
    if (!(error instanceof ApiError)) reportError(error);
    if (error.status === 401) {
      token.forget();
      byId("sign-in-error").textContent = "The venue did not accept that token.";
      askForToken(true);
    }
    showTrouble(error.status === 401 ? "" : `${error.message}. What is shown may be out of date; trying again.`);
    return RETRY_MS;
  }
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(byId("token").value);
  byId("token").value = byId("sign-in-error").textContent = "";
  wake();
});
addEventListener("hashchange", () => {
  takeTokenFromAddress();
  wake();
});
document.addEventListener("visibilitychange", wake);

async function poll() {
  for (;;) {
    woken = false;
    const restMs = await refresh();
    if (woken) continue;
    await new Promise((resolve) => {
      endRest = resolve;
      setTimeout(resolve, restMs);
    });
  }
}

poll();
