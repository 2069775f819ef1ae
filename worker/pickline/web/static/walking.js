// Walking a cart, stop by stop. The ticks are kept in the browser until the cart is finished.

import { attempt, banner, byId, Refused } from "./common.js";

const TRY_AGAIN_MS = 2000;
const DOUBLE_TAP_MS = 300;
const stops = [...document.querySelectorAll(".stop")];
const key = `cart ${document.body.dataset.key}`;

/** `missing` has, for each stop that is done, what it lacks and why. */
const ticks = JSON.parse(localStorage.getItem(key)) ?? { missing: [], isFinishing: false };
let isAtLocation = false;
let movedAt = -DOUBLE_TAP_MS;

const current = () => stops[ticks.missing.length];
const portionsOf = (stop) => [...stop.querySelectorAll("[data-bin]")];
const say = (text) => (byId("said").textContent = text);

function show() {
  localStorage.setItem(key, JSON.stringify(ticks));
  const stop = current();
  for (const one of stops) {
    one.hidden = one !== stop;
    one.classList.remove("counting");
  }
  isAtLocation = false;
  say("");
  byId("count").textContent = `${Math.min(ticks.missing.length + 1, stops.length)} of ${stops.length}`;
  byId("progress").value = ticks.missing.length;
  byId("walking").hidden = !stop;
  byId("ending").hidden = Boolean(stop);
  byId("usual").hidden = false;
  byId("shortage").hidden = true;
  byId("back").disabled = !ticks.missing.length || ticks.isFinishing;
  byId("hand-back").hidden = ticks.missing.length > 0;
  byId("here").setAttribute("cx", stop?.dataset.x ?? -99);
  byId("here").setAttribute("cy", stop?.dataset.y ?? -99);
  byId("lacking").replaceChildren(...ticks.missing.flat().map(described));
  byId(stop ? "code" : "finish").focus({ preventScroll: true });
}

function described({ why, quantity, sku, bin }) {
  const text = `${quantity} of ${sku} for ${bin}: ${why === "short" ? "not there" : "left there"}`;
  return Object.assign(document.createElement("li"), { textContent: text });
}

function tick(missing) {
  ticks.missing.push(missing);
  show();
}

/** A tap that bounces must not tick the next stop too. */
function tapped(event) {
  if (event.timeStamp - movedAt < DOUBLE_TAP_MS) return;
  movedAt = event.timeStamp;
  tick([]);
}

function startCounting() {
  current().classList.add("counting");
  byId("usual").hidden = true;
  byId("shortage").hidden = false;
  byId("back").disabled = false;
  say("How many did you put in?");
  for (const portion of portionsOf(current())) portion.querySelector("input").value = 0;
  current().querySelector("input").select();
}

function tickAsMissing(why) {
  const { sku, location } = current().dataset;
  const missing = [];
  for (const portion of portionsOf(current())) {
    const input = portion.querySelector("input");
    if (!input.reportValidity()) return;
    const quantity = Math.round((portion.dataset.quantity - input.valueAsNumber) * 1000) / 1000;
    if (quantity) missing.push({ why, bin: portion.dataset.bin, sku, location, quantity });
  }
  tick(missing);
}

function back() {
  if (!current()?.classList.contains("counting")) ticks.missing.pop();
  show();
}

/** The item ticks the stop. So does its location, scanned a second time. */
function scanned(event) {
  event.preventDefault();
  const code = byId("code").value.trim();
  const is = (wanted) => code.toLowerCase() === wanted.toLowerCase();
  const { sku, location } = current().dataset;
  byId("code").value = "";
  if (is(sku) || (is(location) && isAtLocation)) {
    tick([]);
  } else if (is(location)) {
    isAtLocation = true;
    say("✓ This is the location. Now scan the item.");
  } else if (code) {
    say(`✕ ${code} is not this location or item.`);
    navigator.vibrate?.(300);
  }
}

/** Sending it again changes nothing, so it is sent until the server has it. */
async function finish(number, call) {
  ticks.isFinishing = true;
  show();
  const lacking = (wanted) =>
    ticks.missing.flat().flatMap(({ why, ...pick }) => (why === wanted ? [pick] : []));
  try {
    await call("finish", { number, short: lacking("short"), unpicked: lacking("unpicked") });
    localStorage.removeItem(key);
    location.reload();
  } catch (error) {
    ticks.isFinishing = !(error instanceof Refused);
    show();
    banner("refusal", ticks.isFinishing ? "Not sent yet. Your ticks are kept." : error.message);
    if (ticks.isFinishing) setTimeout(() => finish(number, call), TRY_AGAIN_MS);
  }
}

export function walk(number, call) {
  const on = (id, act) => byId(id).addEventListener("click", act);
  on("picked", tapped);
  on("short", startCounting);
  on("not-there", () => tickAsMissing("short"));
  on("left-there", () => tickAsMissing("unpicked"));
  on("back", back);
  on("finish", () => ticks.isFinishing || finish(number, call));
  on("hand-back", ({ target }) => {
    if (!confirm("Was nothing of this cart picked?")) return;
    attempt(target, () => call("hand_back", { number }).then(() => location.reload()));
  });
  byId("scanner").addEventListener("submit", scanned);
  // A scanner types wherever the keyboard is, and its Enter must not press a button.
  document.addEventListener("keydown", (event) => {
    const isText = event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
    if (isText && current() && !event.target.matches("input")) byId("code").focus();
  });
  show();
  if (ticks.isFinishing) finish(number, call);
}
