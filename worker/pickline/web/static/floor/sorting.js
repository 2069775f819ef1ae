// The rules of the wall's page: the slot that each scan names, and what each slot lacks. It has no DOM.

import { parse, unitsIn } from "./codes.js";
import { exact, Outbox, sum, withUnit } from "./outbox.js";

const UNDONE_AT_MOST = 50;

export class Sorting extends Outbox {
  /** `newId` gives each put a name of its own, so that sending it twice counts it once. */
  constructor(kept, newId) {
    super({ number: 0, round: null, rounds: [], made: [], ...kept });
    this.newId = newId;
    this.opened = null;
    /** The slot of the last scan. */
    this.slot = null;
  }

  get screen() {
    if (this.kept.messages.length) return "message";
    return this.kept.round ? (this.opened ?? "round") : "rounds";
  }

  /** The round's goods by bin and sku, each with what is `left` to put. */
  get puts() {
    const { round, queue } = this.kept;
    const puts = structuredClone(round.puts);
    const ids = new Set(round.put_ids);
    for (const call of queue) apply(round.number, puts, ids, call);
    return puts.map((put) => ({ ...put, left: Math.max(0, exact(put.quantity - put.unwanted - put.sorted)) }));
  }

  get slots() {
    const puts = this.puts;
    return this.kept.round.slots.map((slot) => {
      const own = puts.filter((put) => put.slot === slot.slot && put.is_fetched);
      const left = sum(own, (put) => put.left);
      const state =
        slot.state === "cancelled" ? slot.state : left ? "sorting" : slot.lacks.length ? "lacking" : "complete";
      return { ...slot, puts: own, left, state };
    });
  }

  question() {
    return { round: this.kept.number };
  }

  hear({ round, rounds }) {
    Object.assign(this.kept, round ? { round } : { rounds });
  }

  taken(call) {
    const { round } = this.kept;
    if (!round) return;
    const ids = new Set(round.put_ids);
    apply(round.number, round.puts, ids, call);
    round.put_ids = [...ids];
  }

  lostWith({ method, body }) {
    this.kept.made = this.kept.made.filter((one) => one.id !== body.id);
    return method === "put" ? `Take ${body.quantity} of ${body.sku} out of it, and scan that again.` : "";
  }

  knows(text) {
    const { round } = this.kept;
    return Boolean(round?.puts.some((put) => unitsIn(parse(text), put.sku, round.barcodes)));
  }

  scan(text) {
    this.slot = this.opened = null;
    if (this.screen !== "round") return this.wrong("Nothing can be scanned here.");
    const [scan, { barcodes }] = [parse(text), this.kept.round];
    const own = this.puts.filter((put) => unitsIn(scan, put.sku, barcodes));
    if (!own.length) return this.wrong(`This round has no ${scan.text}.`);
    const { sku, unit } = own[0];
    const units = unitsIn(scan, sku, barcodes);
    const open = own.filter((put) => put.sku === sku && put.is_fetched && put.left);
    // What is weighed comes in one piece, however much that is.
    const put = open.find((one) => one.left >= units) ?? open.find((one) => units === 1 && one.left < 1);
    if (put) return this.put(put, Math.min(units, put.left));
    if (open.length) return this.wrong(`No slot wants a pack of ${withUnit(units, unit)}. Scan its ${sku} one by one.`);
    const unwanted = own.find((one) => one.unwanted);
    this.wrong(
      unwanted
        ? `Order ${unwanted.order} no longer wants this ${sku}. Set it aside.`
        : `No slot wants more ${sku}. Set it aside.`,
    );
  }

  put({ slot, bin, sku, unit }, quantity) {
    const body = { number: this.kept.round.number, bin, sku, quantity, id: this.newId() };
    this.queue("put", body);
    this.kept.made = [...this.kept.made.slice(1 - UNDONE_AT_MOST), body];
    this.slot = slot;
    const { left, state, lacks } = this.slots[slot - 1];
    const lacking = lacks.map((one) => `${one.quantity} ${one.sku}`).join(", ");
    const outcome = { sorting: `${left} more to come`, complete: "complete", lacking: `it lacks ${lacking}` }[state];
    this.right(`${withUnit(quantity, unit)} × ${sku} into ${bin}: ${outcome ?? "its order has gone"}`);
  }

  taps() {
    const { kept } = this;
    const { number } = kept;
    return {
      read: () => kept.messages.shift(),
      back: () => (this.opened = null),
      typing: () => (this.opened = "typing"),
      round: (chosen) => {
        Object.assign(kept, { number: Number(chosen), round: null, made: [] });
        this.slot = null;
      },
      put: (index) => {
        const put = this.puts[index];
        if (put.left) this.put(put, put.left);
      },
      undo: () => {
        const last = kept.made.pop();
        this.queue("undo_put", { number, id: last.id });
        kept.queue.at(-1).undone = last;
        this.slot = null;
        this.right(`Take ${last.quantity} × ${last.sku} out of ${last.bin} again.`);
      },
      finish: () => {
        this.queue("finish_round", { number });
        this.taps().round(0);
      },
    };
  }
}

/** Change a round's puts as the server does when it takes a call. */
function apply(number, puts, ids, { method, body, undone }) {
  const isUndone = method === "undo_put";
  if (body.number !== number || !body.id || ids.has(body.id) !== isUndone) return;
  const { bin, sku, quantity } = undone ?? body;
  const put = puts.find((one) => one.is_fetched && one.bin === bin && one.sku === sku);
  if (put) put.sorted = exact(put.sorted + (isUndone ? -quantity : quantity));
  ids[isUndone ? "delete" : "add"](body.id);
}
