// What both pages need of the browser: storage, the server, the scanner, sounds, and a way to reopen.

import { Refusal } from "./outbox.js";
import { listen } from "./scanner.js";

const TIMEOUT_MS = 8000;
const HANGING_MS = 500;
const UNASKED_SCREENS = ["message", "putting-back"];
const FINAL_STATUSES = [404, 409, 422];
const { shift, files } = document.body.dataset;
const openedAt = Date.now();
const KEY_PREFIX = "pickline ";
const KEY = KEY_PREFIX + location.pathname;

export const byId = (id) => document.getElementById(id);
export const load = () => JSON.parse(localStorage.getItem(KEY)) ?? {};

/** Make an element. Its children may be text, which stays text. */
export function make(tag, properties, ...children) {
  const { tap, value, ...others } = properties;
  const element = Object.assign(document.createElement(tag), others);
  if (tap) Object.assign(Object.assign(element, { type: "button" }).dataset, { tap, value: value ?? "" });
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

/** Give an element new children, unless they are the same, so that no button moves under a finger. */
export function fill(id, ...children) {
  const [element, next] = [byId(id), make("div", {}, ...children)];
  if (element.innerHTML !== next.innerHTML) element.replaceChildren(...next.childNodes);
}

/** Each page sends only its own calls. So link to others that have some, such as the last shift's. */
function linksToUnsent() {
  const others = Object.keys(localStorage).filter((key) => key !== KEY && key.startsWith(`${KEY_PREFIX}/shifts/`));
  return others.map((key) => {
    const [href, { queue }] = [key.slice(KEY_PREFIX.length), JSON.parse(localStorage.getItem(key))];
    const unsent = queue?.filter((call) => call.method !== "next_cart").length;
    return unsent ? make("a", { href }, `${unsent} not yet sent for ${href.split("/")[2]}. Tap to send.`) : null;
  });
}

async function request(url, options) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  if (FINAL_STATUSES.includes(response.status) && detail)
    throw Object.assign(new Refusal(detail), { status: response.status });
  throw Object.assign(new Error(), { isSignedOut: [401, 403].includes(response.status) });
}

export const server = {
  get: async (question) => (await request(`${location.pathname}/state?${new URLSearchParams(question)}`)).json(),
  post: (method, body) =>
    request(`/api/shifts/${shift}/${method}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Requested-With": "pickline" },
      body: JSON.stringify(body),
    }),
};

/** Run a page on its rules. `draw` shows a screen, and `forms` names the tap that each form is. */
export function run(rules, { draw, forms, everyMs }) {
  let [timer, isSyncing, isCutOff, shownSaid, shownScreen] = [null, false, false, null, null];

  function show() {
    localStorage.setItem(KEY, JSON.stringify(rules.kept));
    const { screen, said, kept } = rules;
    for (const one of document.querySelectorAll(".screen")) one.hidden = one.id !== screen;
    byId("message-text").textContent = kept.messages[0] ?? "";
    byId("unsent").hidden = !kept.queue.some((call) => call.method !== "next_cart");
    byId("unsent").textContent = `${kept.queue.length} not yet sent`;
    for (const line of document.querySelectorAll(".said")) {
      line.className = `said ${said ? (said.isRight ? "right" : "wrong") : ""}`;
      line.textContent = said ? `${said.isRight ? "✓" : "✕"} ${said.text}` : "";
    }
    draw(screen);
    if (said && said !== shownSaid) signal(said.isRight);
    if (screen !== shownScreen) {
      if (screen === "message") signal(false);
      if (UNASKED_SCREENS.includes(screen)) rules.ignoreTapsAt(performance.now());
      document.activeElement.blur();
      if (screen !== "sources") byId(screen).querySelector("input")?.focus();
      document.activeElement.select?.();
    }
    [shownSaid, shownScreen] = [said, screen];
    takeFocus();
  }

  async function sync() {
    if (isSyncing || document.hidden) return;
    clearTimeout(timer);
    isSyncing = true;
    const asked = JSON.stringify(rules.question());
    let [trouble, isSignedOut, isRefused] = ["", false, false];
    try {
      const { version } = await rules.sync(server, show);
      if (!files.endsWith(version) && !rules.kept.queue.length) location.reload();
    } catch (error) {
      [isSignedOut, isRefused] = [error.isSignedOut, error instanceof Refusal];
      trouble = error.isSignedOut ? "Signed out. Scan the board's code." : "No connection. Go on: it is sent later.";
      if (isRefused) trouble = error.message;
    }
    [isSyncing, isCutOff] = [false, Boolean(trouble) && !isSignedOut && !isRefused];
    byId("connection").hidden = !trouble;
    // The page itself is kept, so only an address that is new reaches the server.
    const signIn = isSignedOut && make("a", { href: `?opened=${openedAt}` }, "Sign in again");
    fill("connection", trouble, " ", signIn);
    document.documentElement.classList.toggle("stale", Boolean(trouble));
    const hasMore = !trouble && (rules.kept.queue.length || asked !== JSON.stringify(rules.question()));
    timer = setTimeout(sync, hasMore ? 0 : everyMs);
    show();
  }

  function act(change) {
    const before = JSON.stringify([rules.kept.queue, rules.question(), rules.isWaiting]);
    change();
    show();
    if (before !== JSON.stringify([rules.kept.queue, rules.question(), rules.isWaiting])) sync();
  }

  const takeFocus = listen(byId("scanner"), {
    hear: (text) => act(() => rules.scan(text)),
    knows: (text) => rules.knows(text),
  });
  document.addEventListener("click", (event) => {
    // Enter in a field clicks its form's button.
    if (!event.detail && mayHoldAScan(document.activeElement)) return event.preventDefault();
    const { tap, value } = event.target.closest("[data-tap]")?.dataset ?? {};
    act(() => tap && rules.tap(tap, value, event.timeStamp));
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    const form = event.target;
    const fields = Object.fromEntries(new FormData(form));
    act(() => (form.id === "typing" ? rules.scan(fields.code) : rules.submit(forms[form.id], fields, event.timeStamp)));
    if (form.hidden) form.reset();
  });
  // Another tab may have gone on meanwhile.
  addEventListener("storage", ({ key }) => key === KEY && document.hidden && (rules.kept = load()));
  addEventListener("storage", () => fill("elsewhere", ...linksToUnsent()));
  addEventListener("online", sync);
  document.addEventListener("visibilitychange", sync);
  stayOpen(() => isCutOff || !navigator.onLine);
  fill("elsewhere", ...linksToUnsent());
  show();
  sync();
}

/** A stray scan's Enter must send no form. A picker's own name is told from a code by having no digit. */
const mayHoldAScan = (field) =>
  field.matches("form:not(#typing) input") && (field.form.id !== "name" || /\d/.test(field.value));

let sound;

/** Right is one short high tone and buzz, and wrong is a long low tone and three. */
function signal(isRight) {
  if (!navigator.userActivation?.hasBeenActive && navigator.userActivation) return;
  navigator.vibrate?.(isRight ? 40 : [200, 80, 200, 80, 200]);
  sound ??= new AudioContext();
  const tone = new OscillatorNode(sound, isRight ? { frequency: 1300 } : { frequency: 180, type: "square" });
  tone.connect(new GainNode(sound, { gain: 0.2 })).connect(sound.destination);
  tone.start();
  tone.stop(sound.currentTime + (isRight ? 0.08 : 0.45));
}

/**
 * The browser keeps this page, but a reload always asks the server. A service worker then answers from
 * what is kept. Plain HTTP has none, so a reload with no connection becomes a visit to the same page.
 * That may come too late. So the page is in the history twice, and Back leads from an error to what is kept.
 */
function stayOpen(isCutOff) {
  const { pathname } = location;
  // A reload that fails can cost the browser its copy, so there is one more, which is never reloaded.
  const spare = `${pathname}?kept=${files.split("/").at(-1)}`;
  for (const address of [pathname, spare]) fetch(address).catch(() => {});
  if (!navigator.serviceWorker && !history.state) {
    history.replaceState(null, "", spare);
    history.pushState("again", "", pathname);
  }
  history.replaceState(history.state, "", pathname);
  navigator.serviceWorker?.register(`${files}/worker.js`, { scope: pathname }).catch(() => {});
  let isReopening = false;
  addEventListener("beforeunload", () => {
    if (isReopening || navigator.serviceWorker?.controller || !isCutOff()) return;
    isReopening = true;
    setTimeout(() => location.replace(spare));
    // A reload that hangs lets no visit begin, but a step in the history ends it.
    setTimeout(() => {
      isReopening = false;
      history.pushState(null, "");
      history.back();
    }, HANGING_MS);
  });
}
