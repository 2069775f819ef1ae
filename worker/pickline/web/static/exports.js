// Uploading exports. Each change in the confirming step sends the files again, with the answers.

import { attempt, byId, replace, send } from "./common.js";

const files = byId("files");
const outcome = byId("outcome");
let queue = Promise.resolve();

async function post(step) {
  const body = new FormData(files);
  if (step) body.set("step", JSON.stringify(step));
  if (step && byId("confirming")) {
    body.set("answers", byId("confirming").dataset.answers);
    body.set("shows_names", byId("shows-names").checked);
  }
  const opened = [...outcome.querySelectorAll("details[open]")].map((one) => one.id);
  const focused = document.activeElement.id;
  const response = await send("POST", files.action, body);
  replace(outcome, await response.text());
  for (const id of opened) byId(id)?.setAttribute("open", "");
  (outcome.contains(byId(focused)) ? byId(focused) : outcome).focus();
}

/** One after another, as each goes on from the answers of the last. */
function upload(step) {
  queue = queue.then(() => attempt(outcome, () => post(step)));
}

function changed(control) {
  const group = control.closest("[data-action]");
  if (!group) return;
  const { table, name } = control.closest("[data-table]")?.dataset ?? {};
  const chosen = group.querySelectorAll("select, input:checked, input:not([type])");
  upload({ action: group.dataset.action, table, name, given: [...chosen].map((one) => one.value) });
}

files.addEventListener("change", () => outcome.replaceChildren());
files.addEventListener("submit", (event) => {
  event.preventDefault();
  upload(null);
});
byId("review").addEventListener("click", () => files.reportValidity() && upload({ action: "review" }));
outcome.addEventListener("change", (event) => changed(event.target));
outcome.addEventListener("click", (event) => event.target.matches("button") && changed(event.target));
