// Home, the board and a line: their live parts, their buttons and their forms.

import { attempt, byId, follow, replace, send } from "./common.js";

const shown = new Map();
follow(document.body.dataset.live, (parts) => {
  for (const [id, html] of Object.entries(parts)) {
    if (shown.get(id) !== html) replace(byId(id), html);
    shown.set(id, html);
  }
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-body]");
  if (!button) return;
  const { post, put, body, ask } = button.dataset;
  if (ask && !confirm(ask)) return;
  attempt(button, async () => {
    await send(put ? "PUT" : "POST", put ?? post, JSON.parse(body));
    if (button.closest("#found")) document.querySelector("form[role=search]").requestSubmit();
  });
});

/** A form's filled fields. A name such as `rules.crew.speed` is a path. */
function fieldsOf(form) {
  const fields = {};
  for (const input of form.elements) {
    if (!input.name || input.name.startsWith(":") || input.value === "") continue;
    const path = input.name.split(".");
    const last = path.pop();
    const parent = path.reduce((outer, name) => (outer[name] ??= {}), fields);
    parent[last] = input.type === "number" ? input.valueAsNumber : input.value;
  }
  return fields;
}

async function submit(form) {
  const { get, into, put, post, upload, event, then } = form.dataset;
  const named = (url) => url.replace(":name", encodeURIComponent(form.elements[":name"]?.value));
  if (get) {
    const response = await send("GET", `${get}?${new URLSearchParams(new FormData(form))}`);
    replace(byId(into), await response.text());
    // The next scan then takes the place of this one.
    form.querySelector("[type=search]")?.select();
  } else if (upload) {
    await send("POST", upload, new FormData(form));
  } else if (put) {
    await send("PUT", named(put), fieldsOf(form));
  } else {
    await send("POST", post, [{ type: event, ...fieldsOf(form) }]);
  }
  if (then) location.assign(named(then));
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(event.target, () => submit(event.target));
});
