// Talking to the server: requests, and a stream that mends itself.

const SILENCE_MS = 6000; // The server sends a ping every two seconds.
const RETRY_MS = 1000;
const MOST_STREAMS = 4; // Over HTTP/1.1, all tabs of a browser share six connections.
const NO_CONNECTION = "No connection, so this may be out of date. Trying again…";

export const byId = (id) => document.getElementById(id);

/** Show a text in one of the banners, or hide it. */
export function banner(id, text) {
  byId(id).textContent = text ?? "";
  byId(id).hidden = !text;
}

/** The server has answered, and said no. It has the answer's `status`. */
export class Refused extends Error {}

/** Send JSON or a form. It throws `Refused`, or another error if trying again may help. */
export async function send(method, url, body) {
  const isForm = body instanceof FormData;
  const isJson = body !== undefined && !isForm;
  const response = await fetch(url, {
    method,
    headers: { "X-Requested-With": "pickline", ...(isJson && { "Content-Type": "application/json" }) },
    body: isJson ? JSON.stringify(body) : body,
    signal: isForm ? undefined : AbortSignal.timeout(40000),
  }).catch(async () => {
    if (isForm) await requireUnchangedFiles(body);
    throw new Error("The server cannot be reached.");
  });
  if (response.ok) return response;
  const { status } = response;
  const { detail } = await response.json().catch(() => ({}));
  const cause = status === 413 ? "this is too large for it" : "pickline may be down";
  const text = detail ?? `A proxy answered with status ${status}: ${cause}.`;
  throw Object.assign(status < 500 ? new Refused(text) : new Error(text), { status });
}

/** A browser does not read a file that has changed since it was chosen. */
async function requireUnchangedFiles(form) {
  for (const [name, file] of form) {
    if (!file.name) continue;
    await file.arrayBuffer().catch(() => {
      for (const input of document.getElementsByName(name)) input.value = "";
      throw new Refused(`${file.name} has changed on disk since you chose it. Choose it again.`);
    });
  }
}

/** Do what a person has asked for, once at a time. Its outcome shows at its form, or in a banner. */
export async function attempt(control, work) {
  if (control.ariaBusy) return;
  const output = control.matches("form") && control.querySelector("output");
  const say = (kind, text) => Object.assign(output, { className: `state ${kind}`, value: text });
  control.ariaBusy = "true";
  banner("refusal", "");
  if (output) say("", "");
  try {
    const outcome = await work();
    if (output && outcome) say("good", `✓ ${outcome}`);
  } catch (error) {
    if (output) say("bad", `✕ ${error.message}`);
    else banner("refusal", error.message);
    byId("refusal").classList.toggle("outage", !(error instanceof Refused));
  } finally {
    control.ariaBusy = null;
  }
}

/** While a page is not known to be current, it has the class `stale`, and nothing on it is green. */
function showStale(why, isSignedOut = false) {
  const isOver = !why && !byId("connection").hidden;
  if (isOver && byId("refusal").matches(".outage")) banner("refusal", "");
  document.documentElement.classList.toggle("stale", Boolean(why));
  banner("connection", isSignedOut ? "" : why);
  byId("signed-out").hidden = !isSignedOut;
}

/**
 * Hear each message of a stream. Every connection starts with the whole state.
 * A hidden tab has no stream. Of many visible ones, the older ones ask once a second instead.
 */
export function follow(url, hear) {
  const tabs = new BroadcastChannel("streams");
  let newerTabs = 0;
  let source;
  let timer;

  function after(milliseconds, next) {
    clearTimeout(timer);
    timer = setTimeout(next, milliseconds);
  }
  function expectNews() {
    after(SILENCE_MS, () => {
      showStale(NO_CONNECTION);
      connect();
    });
  }
  function heard() {
    if (newerTabs < MOST_STREAMS) return expectNews();
    source.close();
    after(RETRY_MS, connect);
  }
  function connect() {
    source?.close();
    source = new EventSource(url);
    expectNews();
    let hasState = false;
    source.addEventListener("ping", () => (hasState ? heard() : expectNews()));
    source.addEventListener("trouble", (event) => {
      heard();
      showStale(JSON.parse(event.data));
    });
    source.onmessage = (event) => {
      hasState = true;
      heard();
      hear(JSON.parse(event.data));
      showStale("");
    };
    source.onerror = failed;
  }
  /** An `EventSource` does not tell why it was refused, so a plain request asks again. */
  async function failed() {
    const own = source;
    const wasRefused = own.readyState === EventSource.CLOSED;
    own.close();
    const error =
      wasRefused &&
      (await send("GET", url).then(
        ({ body }) => body.cancel(),
        (why) => why,
      ));
    if (own !== source || document.hidden) return;
    const why = error?.status ? `This may be out of date. ${error.message}` : NO_CONNECTION;
    showStale(why, [401, 403].includes(error?.status));
    after(RETRY_MS, connect);
  }
  function startOrStop() {
    clearTimeout(timer);
    source?.close();
    if (document.hidden) return document.documentElement.classList.add("stale");
    newerTabs = 0;
    tabs.postMessage("opened");
    connect();
  }

  tabs.onmessage = () => (newerTabs += 1);
  document.addEventListener("visibilitychange", startOrStop);
  startOrStop();
}

/** Put new HTML into an element. What is the same stays, and so does what a person has opened or typed. */
export function replace(element, html) {
  const isTyped = (name, one) => name === "value" && one.form && one.value !== one.defaultValue;
  Idiomorph.morph(element, html, {
    morphStyle: "innerHTML",
    callbacks: {
      beforeNodeMorphed: (one) => one.localName !== "output",
      beforeAttributeUpdated: (name, one, change) =>
        !(name === "aria-busy" || (name === "open" && change === "remove") || isTyped(name, one)),
    },
  });
}
