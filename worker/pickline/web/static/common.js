// Talking to the server: requests, and a stream that mends itself.

const SILENCE_MS = 12000; // The server sends a ping every five seconds.
const RETRY_MS = 1000;

export const byId = (id) => document.getElementById(id);

/** Show a text in one of the banners, or hide it. */
export function banner(id, text) {
  byId(id).textContent = text ?? "";
  byId(id).hidden = !text;
}

/** The server has answered, and said no. */
export class Refused extends Error {}

/** Send JSON or a form. It throws `Refused`, or another error if trying again may help. */
export async function send(method, url, body) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await fetch(url, {
    method,
    headers: isJson ? { "Content-Type": "application/json" } : {},
    body: isJson ? JSON.stringify(body) : body,
    signal: body instanceof FormData ? undefined : AbortSignal.timeout(40000),
  }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  throw response.status < 500 ? new Refused(detail) : new Error(detail);
}

/** Do what a person has asked for, once at a time, and show why if it fails. */
export async function attempt(control, work) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  banner("refusal", "");
  try {
    await work();
  } catch (error) {
    banner("refusal", error.message);
  } finally {
    control.ariaBusy = null;
  }
}

/** Hear each message of a stream. Every connection starts with the whole state. */
export function follow(url, hear) {
  let source;
  let timer;
  const expect = (milliseconds) => {
    clearTimeout(timer);
    timer = setTimeout(connect, milliseconds);
  };
  function connect() {
    source?.close();
    source = new EventSource(url);
    expect(SILENCE_MS);
    source.addEventListener("ping", () => expect(SILENCE_MS));
    source.addEventListener("trouble", (event) => banner("connection", JSON.parse(event.data)));
    source.onmessage = (event) => {
      expect(SILENCE_MS);
      banner("connection", "");
      hear(JSON.parse(event.data));
    };
    source.onerror = () => {
      source.close();
      banner("connection", "No connection, so this may be out of date. Trying again…");
      expect(RETRY_MS);
    };
  }
  connect();
}

/** Put new HTML into an element. The keyboard stays on the control that it was on. */
export function replace(element, html) {
  const focused = element.contains(document.activeElement) ? document.activeElement : null;
  element.innerHTML = html;
  if (!focused) return;
  const controls = [...element.querySelectorAll("a, button, input, select")];
  const isSame = (one) => (focused.id ? one.id === focused.id : one.isEqualNode(focused));
  controls.find(isSame)?.focus();
}
