// The rules of the wall's page: the slot that each scan names, and what each slot lacks. It has no DOM.

import { parse, unitsIn } from "./codes.js";
import { exact, goodsText, Outbox, sum, withUnit } from "./outbox.js";

const UNDONE_AT_MOST = 50;

export class Sorting extends Outbox {
  /** `newId` gives each put a name of its own, so that sending it twice counts it once. */
  constructor(kept, newId) {
    super({ number: 0, round: null, rounds: [], made: [], serials: {}, ...kept });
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
      // What is weighed is one piece.
      const left = sum(own, (put) => (put.left % 1 ? 1 : put.left));
      const standing = left && !this.isSorted ? "sorting" : left || slot.lacks.length ? "lacking" : "complete";
      const state = slot.state === "cancelled" ? slot.state : standing;
      return { ...slot, puts: own, left, state };
    });
  }

  get isSorted() {
    const { round, queue } = this.kept;
    return Boolean(round.done_at && round.put_ids.length && !queue.length);
  }

  question() {
    return { round: this.opened === "rounds" ? 0 : this.kept.number };
  }

  hear({ round, rounds }) {
    Object.assign(this.kept, round ? { round } : { rounds });
  }

  taken(call) {
    const { round } = this.kept;
    if (!round) return;
    const ids = new Set(round.put_ids);
    apply(round.number, round.puts, ids, call);
    // Only the server knows whether the round is done now.
    Object.assign(round, { put_ids: [...ids], done_at: null });
  }

  lostWith({ method, body }) {
    this.forget(body.id);
    return method === "put" ? `Take ${body.quantity} of ${body.sku} out of it, and scan that again.` : "";
  }

  forget(id) {
    this.kept.made = this.kept.made.filter((one) => one.id !== id);
    delete this.kept.serials[id];
  }

  knows(text) {
    const { round } = this.kept;
    return Boolean(round?.puts.some((put) => unitsIn(parse(text), put, round.barcodes)));
  }

  scan(text) {
    this.slot = null;
    if (this.opened !== "rounds") this.opened = null;
    if (this.screen !== "round") return this.wrong("Nothing can be scanned here.");
    const [scan, { barcodes }] = [parse(text), this.kept.round];
    const own = this.puts.filter((put) => unitsIn(scan, put, barcodes));
    if (!own.length) return this.wrong(`This round has no ${scan.text}.`);
    const { sku, unit } = own[0];
    const units = unitsIn(scan, own[0], barcodes);
    const serial = scan.serial && JSON.stringify([sku, scan.serial]);
    if (Object.values(this.kept.serials).includes(serial))
      return this.wrong(`Serial number ${scan.serial} is put already.`);
    const open = own.filter((put) => put.sku === sku && put.is_fetched && put.left);
    // What is weighed comes in one piece, however much that is.
    const put =
      open.find((one) => one.left === scan.kg) ??
      open.find((one) => one.left >= units) ??
      open.find((one) => units === 1 && one.left < 1);
    if (put) return this.put(put, Math.min(units, put.left), serial);
    if (open.length) return this.wrong(`No slot wants a pack of ${withUnit(units, unit)}. Scan its ${sku} one by one.`);
    const unwanted = own.find((one) => one.unwanted);
    this.wrong(
      unwanted
        ? `Order ${unwanted.order} no longer wants this ${sku}. Set it aside.`
        : `No slot wants more ${sku}. Set it aside.`,
    );
  }

  put({ slot, bin, sku, unit }, quantity, serial) {
    const body = { number: this.kept.round.number, bin, sku, quantity, id: this.newId() };
    this.queue("put", body);
    this.kept.made = [...this.kept.made.slice(1 - UNDONE_AT_MOST), { ...body, slot, unit }];
    if (serial) this.kept.serials[body.id] = serial;
    this.slot = slot;
    const { left, state, lacks } = this.slots[slot - 1];
    const lacking = lacks.map((one) => `${one.quantity} ${one.sku}`).join(", ") || "more";
    const outcome = { sorting: `${left} more to come`, complete: "complete", lacking: `it lacks ${lacking}` }[state];
    this.right(`${goodsText(quantity, { unit, sku })} into ${bin}: ${outcome ?? "its order has gone"}`);
  }

  taps() {
    const { kept } = this;
    const { number } = kept;
    return {
      read: () => kept.messages.shift(),
      back: () => (this.opened = null),
      typing: () => (this.opened = "typing"),
      finishing: () => (this.opened = "finishing"),
      // The round in hand is kept, as with no connection it could not be fetched again.
      rounds: () => (this.opened = "rounds"),
      round: (chosen) => {
        if (Number(chosen) !== number)
          Object.assign(kept, { number: Number(chosen), round: null, made: [], serials: {} });
        this.opened = null;
        this.slot = null;
      },
      put: (index) => {
        const put = this.puts[index];
        if (put.left) this.put(put, put.left);
      },
      undo: () => {
        const last = kept.made.at(-1);
        this.forget(last.id);
        this.queue("undo_put", { number, id: last.id });
        kept.queue.at(-1).undone = last;
        this.slot = last.slot;
        this.right(`Take ${goodsText(last.quantity, last)} out of ${last.bin} again.`);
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
