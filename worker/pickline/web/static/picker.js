// A picker who has no cart: their name, and asking for the next one.

import { attempt, banner, byId, follow, Refused, send } from "./common.js";
import { walk } from "./walking.js";

const ASK_AGAIN_MS = 3000;
const { shift, picker, cart, open } = document.body.dataset;
const zone = new URLSearchParams(location.search).get("zone");
const call = (method, body) => send("POST", `/api/shifts/${shift}/${method}`, body);
let waiting = null;

/** Asking again gives the same cart, so an answer that is lost doubles nothing. */
async function askForCart() {
  clearTimeout(waiting);
  try {
    if ((await call("next_cart", { picker, zones: zone ? [zone] : null })).status === 200) return location.reload();
    byId("said").textContent = "No cart should start now. The next one comes up by itself.";
  } catch (error) {
    if (error instanceof Refused) return banner("refusal", error.message);
    byId("said").textContent = `${error.message} Trying again…`;
  }
  if (!isLeaving) waiting = setTimeout(askForCart, ASK_AGAIN_MS);
}

let isLeaving = false;
async function leave() {
  isLeaving = true;
  clearTimeout(waiting);
  // One who never took a cart is not known to the shift.
  await call("leave", { picker }).catch((error) => {
    if (!(error instanceof Refused)) throw error;
  });
  location.assign(location.pathname);
}

/** A message may be a moment older than the page, so only a lasting difference counts. */
let reloading = null;
function hear(news) {
  clearTimeout(reloading);
  if (String(news.cart ?? "") !== (cart ?? "") || String(news.is_open) !== open) {
    reloading = setTimeout(() => location.reload(), 700);
  }
  const cards = news.alerts.map((text) =>
    Object.assign(document.createElement("p"), { className: "card warn", textContent: `! ${text}` }),
  );
  byId("alerts").replaceChildren(...cards);
}

if (picker) {
  localStorage.setItem("picker", picker);
  follow(`${location.pathname}/live?${new URLSearchParams({ picker })}`, hear);
} else if (byId("name")) {
  byId("name").elements.picker.value = localStorage.getItem("picker") ?? "";
}
if (cart) walk(Number(cart), call);
byId("next")?.addEventListener("click", (event) => attempt(event.target, askForCart));
byId("leave")?.addEventListener("click", (event) => attempt(event.target, leave));
