// The wall's screens. `sorting.js` has the rules.

import { goodsText } from "./outbox.js";
import { byId, fill, load, make, run } from "./shell.js";
import { Sorting } from "./sorting.js";

const newId = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
const rules = new Sorting(load(), newId);
const chosen = new URLSearchParams(location.search).get("round");
if (chosen) rules.taps().round(chosen);

const SIGNS = { complete: "✓ Complete", lacking: "! Not complete", cancelled: "✕ Cancelled or on hold" };
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function stateOf({ carts_out: out, back_at: isBack, done_at: isDone, put_ids: puts }) {
  if (isDone && puts.length) return "sorted";
  if (isBack) return puts.length ? "being sorted" : "back, to be sorted";
  return out.length ? `${counted(out.length, "cart")} out` : "more carts to come";
}

function slotCard({ slot, order, state, left, lacks }, puts) {
  const rows = puts.map((put, value) => {
    if (put.slot !== slot || !put.is_fetched) return null;
    const back = Math.min(put.unwanted, put.sorted);
    if (back) return make("span", { className: "state bad" }, `Take out ${goodsText(back, put)}`);
    return put.left ? make("button", { tap: "put", value }, goodsText(put.left, put)) : null;
  });
  const lacking = lacks.map((one) => make("span", { className: "state warn" }, `Lacks ${one.quantity} × ${one.sku}`));
  const head = make("p", {}, make("b", { className: "large" }, slot), " ", make("span", { className: "hint" }, order));
  const sign = make("b", { className: "sign" }, SIGNS[state] ?? `${left} to come`);
  return make(
    "li",
    { className: `card ${state}${slot === rules.slot ? " next" : ""}` },
    head,
    sign,
    ...rows,
    ...lacking,
  );
}

let shownSaid;

function draw(screen) {
  const { round, rounds, number, made } = rules.kept;
  fill("title", number ? `Round ${number}` : "The wall");
  fill("about", round && stateOf(round));
  if (screen === "rounds") {
    const choices = [...rounds].reverse().map((one) => {
      const className = stateOf(one) === "sorted" ? "" : "main";
      return make("button", { tap: "round", value: one.number, className }, `Round ${one.number}: ${stateOf(one)}`);
    });
    const other = number && !round && make("button", { tap: "round", value: 0 }, "Choose another round");
    const back = round && make("button", { tap: "back" }, "Back");
    fill("round-list", back, ...(other ? [other] : choices), !number && !choices.length && "No round has begun yet.");
  } else if (screen === "finishing") {
    const unsorted = rules.slots.flatMap((slot) => slot.puts).filter((put) => put.left);
    const line = (put) => make("li", { className: "line short" }, `Slot ${put.slot}: ${goodsText(put.left, put)}`);
    fill("unsorted", ...unsorted.map(line));
  } else if (screen === "round") {
    const { slots, puts } = rules;
    fill("where", rules.slot ? `Slot ${rules.slot}` : rules.said ? "No slot" : "Scan an item");
    byId("where").classList.toggle("there", Boolean(rules.slot));
    fill("slots", ...slots.map((slot) => slotCard(slot, puts)));
    if (rules.said !== shownSaid) document.querySelector("#slots .next")?.scrollIntoView({ block: "nearest" });
    shownSaid = rules.said;
    const mayFinish = round.back_at && !round.done_at && slots.some((slot) => slot.left);
    fill(
      "doing",
      make("button", { tap: "undo", disabled: !made.length }, "Undo"),
      make("button", { tap: "typing" }, "Type a code"),
      make("button", { tap: "rounds" }, "Rounds"),
      make("button", { tap: "finishing", disabled: !mayFinish }, "Finish without the rest"),
    );
  }
}

run(rules, { draw, forms: {}, everyMs: 1000 });
