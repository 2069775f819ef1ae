// Uploading exports. Each change in the confirming step sends the files again, with the answers.

import { attempt, banner, byId, replace, send } from "./common.js";

const files = byId("files");
const outcome = byId("outcome");
let queue = Promise.resolve();
let lastSent;

function formFor(step) {
  const body = new FormData(files);
  if (step) body.set("step", JSON.stringify(step));
  if (step && byId("confirming")) {
    body.set("answers", byId("confirming").dataset.answers);
    body.set("shows_names", byId("shows-names").checked);
  }
  return body;
}

async function post(body) {
  lastSent = body;
  const response = await send("POST", files.action, body);
  replace(outcome, await response.text());
  if (!outcome.contains(document.activeElement)) outcome.focus({ preventScroll: true });
}

/** One after another, as each goes on from the answers of the last. */
function upload(step) {
  queue = queue.then(() => attempt(outcome, () => post(formFor(step))));
}

function agreeToLosses() {
  lastSent.set("may_drop", true);
  attempt(outcome, () => post(lastSent));
}

/** A control acts by itself, or a button acts for the controls that are grouped with it. */
function act(control) {
  const group = control.closest("[data-action]");
  const fields = [...group.querySelectorAll("select, input")];
  if (!fields.every((field) => field.reportValidity())) return;
  const chosen = fields.filter((field) => field.type !== "checkbox" || field.checked);
  upload({
    action: group.dataset.action,
    table: control.closest("[data-table]")?.dataset.table,
    name: control.closest("[data-name]")?.dataset.name,
    given: (group === control ? [control] : chosen).map((one) => one.value),
  });
}

files.addEventListener("change", () => {
  outcome.replaceChildren();
  banner("refusal", "");
});
files.addEventListener("submit", (event) => {
  event.preventDefault();
  // With a question open, Upload must not send the files as they are, nor lose the answers.
  upload(byId("confirming") ? { action: "show" } : null);
});
byId("review").addEventListener("click", () => upload({ action: "show" }));
outcome.addEventListener("change", ({ target }) => target.matches("[data-action]") && act(target));
outcome.addEventListener("click", ({ target, detail }) => {
  if (detail > 1 || !target.matches("button")) return;
  if (target.id === "agree") agreeToLosses();
  else act(target);
});
