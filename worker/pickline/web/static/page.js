// The supervisor's pages: their live parts, their buttons and their forms.

import { attempt, byId, follow, replace, send } from "./common.js";

const shown = new Map();
if (document.body.dataset.live) {
  follow(document.body.dataset.live, (parts) => {
    for (const [id, html] of Object.entries(parts)) {
      if (shown.get(id) !== html) replace(byId(id), html);
      shown.set(id, html);
    }
  });
}

/**
 * A form's filled fields, added to `fields`. A name such as `rules.crew.speed` is a path.
 * A form with `data-changes` gives the changed ones instead, with null for an emptied number.
 */
function fieldsOf(form, fields) {
  for (const input of form.elements ?? []) {
    const unsaid = "changes" in form.dataset ? input.defaultValue : "";
    const isSaid = input.value !== unsaid || "mayBeEmpty" in input.dataset;
    if (!input.name || input.name.startsWith(":") || !isSaid) continue;
    const path = input.name.split(".");
    const last = path.pop();
    const parent = path.reduce((outer, name) => (outer[name] ??= {}), fields);
    parent[last] = input.type === "number" ? input.valueAsNumber : input.value;
  }
  return fields;
}

/** Send what a button or a form says in its `data-` attributes. Returns the outcome in words. */
async function carryOut(control) {
  const { method = "POST", url, body = "{}", upload, then } = control.dataset;
  const named = (text) => text.replace(":name", encodeURIComponent(control.elements?.[":name"]?.value));
  const fields = upload === undefined ? fieldsOf(control, JSON.parse(body)) : new FormData(control);
  const response = await send(method, named(url), fields);
  if (then) location.assign(named(then));
  const answer = await response.json().catch(() => null);
  return answer?.outcome ?? "Done.";
}

function act(control) {
  const { ask } = control.dataset;
  if (!ask || confirm(ask)) attempt(control, () => carryOut(control));
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  // The second click of a double click would meet the button that has taken the first one's place.
  if (event.detail > 1) event.preventDefault();
  else if (button.dataset.url) act(button);
});

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.url) return;
  event.preventDefault();
  act(event.target);
});
