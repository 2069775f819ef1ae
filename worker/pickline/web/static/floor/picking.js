// The rules of the picker's page: what each scan and each tap does. It has no DOM.

import { apply, confirmsOf, isFrom, picksOf, sourcesOf, stopsOf, takenWith, unitsOf } from "./cart.js";
import { isSame, parse, unitsIn } from "./codes.js";
import { exact, goodsText, Outbox, Refusal, sum, withUnit } from "./outbox.js";

const NO_CART = { sheet: null, map: "", walk: null, at: null, source: null, serials: [], counting: null };
const ENDINGS = ["finish", "hand_back", "pass_on"];

export class Picking extends Outbox {
  constructor(kept) {
    super({ picker: "", zones: null, knownZones: [], isOpen: true, ...NO_CART, ...kept });
    this.stopAsking();
    /** A screen that a tap has opened, in the place of the usual one. */
    this.opened = null;
    /** The amounts on the keypad's screen, as text, and the one that it changes. */
    this.entry = { amounts: [], at: 0, isFresh: true };
    this.isWaiting = false;
    this.isPutBackPostponed = false;
    /** Whether the server may have heard from another phone since it last answered this one. */
    this.isBehind = true;
  }

  get picks() {
    const { sheet, walk, queue } = this.kept;
    return sheet ? picksOf(sheet, walk, queue) : [];
  }

  get stops() {
    return stopsOf(this.picks);
  }

  /** The stop in hand. The picker is there only once it has a `source`. */
  get stop() {
    return this.stops[this.kept.at];
  }

  get screen() {
    const { messages, picker, sheet, counting } = this.kept;
    if (messages.length) return "message";
    if (!picker || this.opened === "name") return "name";
    if (!sheet) return "idle";
    if (counting) return "amounts";
    if (this.opened) return this.opened;
    const mustPutBack = this.picks.some((pick) => pick.toPutBack.length);
    if (mustPutBack && !this.isPutBackPostponed) return "putting-back";
    return this.stop ? "stop" : "ending";
  }

  /** The lots and locations from which the stop in hand may be taken. */
  get sources() {
    return sourcesOf(this.stop, this.kept.sheet, this.picks);
  }

  /** Those at the picker's location. If they are several, the lot must be scanned or chosen. */
  get lotsHere() {
    const location = this.kept.source?.location ?? this.stop.place;
    return this.sources.filter((one) => one.location === location);
  }

  get mustChooseLot() {
    return this.lotsHere.length > 1 || Boolean(this.lotsHere[0]?.refusal);
  }

  /** The one that is chosen, if it is known. */
  get source() {
    return this.kept.source && this.sources.find((one) => isFrom(one, this.kept.source));
  }

  /** The units that a tap takes. */
  get rest() {
    return Math.min(this.stop.left, this.source?.room ?? Infinity);
  }

  // The server

  question() {
    return { picker: this.kept.picker, cart: this.kept.sheet?.cart.number ?? 0 };
  }

  async sync(server, onChange) {
    if (this.isBehind) await this.catchUp(server);
    this.isBehind = true;
    const answer = await super.sync(server, onChange);
    this.isBehind = false;
    if (!this.isWaiting || this.kept.sheet || this.kept.queue.length) return answer;
    // Asking again gives the same cart, so an answer that is lost doubles nothing.
    const { picker, zones, isOpen } = this.kept;
    this.isWaiting = isOpen;
    if (!isOpen) return answer;
    this.queue("next_cart", { picker, zones });
    return super.sync(server, onChange).finally(() => this.stopAsking());
  }

  async catchUp(server) {
    const confirms = this.kept.queue.filter((call) => call.method === "confirm");
    for (const number of new Set(confirms.map((call) => call.body.number))) {
      try {
        this.dropOverruled(number, (await server.get({ confirmed_of: number })).confirmed);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
  }

  /** A call that has waited must not replace what was confirmed elsewhere meanwhile. */
  dropOverruled(number, confirmed) {
    const changed = [];
    for (const { first } of confirmsOf(this.kept.queue, number)) {
      const { pick, taken } = first.body;
      const units = unitsOf(confirmed[pick]);
      // The first call may have been taken, and its answer lost.
      if (units === unitsOf(taken)) first.before = units;
      if (units === first.before) continue;
      this.kept.queue = this.kept.queue.filter(({ body }) => body.number !== number || body.pick !== pick);
      changed.push(`${goodsText(units, first.goods)} in bin ${first.goods.bin}`);
    }
    if (changed.length) this.tell(`Cart ${number} was changed elsewhere. Check that it has ${changed.join("; ")}.`);
  }

  /** A cart is asked for only while its picker stands waiting for it. */
  stopAsking() {
    this.kept.queue = this.kept.queue.filter((call) => call.method !== "next_cart");
  }

  hear({ walk, sheet, map }) {
    const kept = Object.assign(this.kept, { isOpen: walk.is_open, isKnown: walk.is_known, knownZones: walk.zones });
    const isEnding = kept.queue.some(({ method, body }) => ENDINGS.includes(method) && body.number === walk.number);
    if (walk.lost) {
      this.tell(`${walk.lost} It is no longer yours. Leave it to the supervisor.`);
      this.dropCart();
    }
    if (isEnding || !(sheet || kept.sheet)) return;
    const struckBefore = sum(this.picks, (pick) => pick.struck + pick.toPutBack.length);
    const wasLeft = this.stop?.left;
    this.dropOverruled(walk.number, walk.confirmed);
    Object.assign(kept, { walk }, sheet && { sheet, map });
    this.isWaiting = false;
    if (sheet || (wasLeft && !this.stop.left)) this.goOn(sheet ? -1 : kept.at);
    if (!sheet && sum(this.picks, (pick) => pick.struck + pick.toPutBack.length) > struckBefore) {
      this.isPutBackPostponed = false;
      this.wrong("An order has changed. Picks were struck off.");
    }
  }

  taken(call) {
    if (call.method === "next_cart") this.kept.zones = null;
    if (this.kept.sheet) apply(this.kept.walk, call, this.kept.sheet);
  }

  lostWith(call, { status }) {
    if (call.method === "next_cart") [this.isWaiting, this.kept.zones] = [false, null];
    if (call.method !== "confirm") return "";
    // A cart that is no longer theirs would refuse each of its other calls too.
    const isLost = (one) => one === call || (status === 409 && one.body.number === call.body.number);
    const lost = confirmsOf(this.kept.queue.filter(isLost), call.body.number).flatMap(({ first, last }) => {
      const [more, { goods }] = [exact(unitsOf(last.body.taken) - first.before), last];
      return more > 0 ? [`${goodsText(more, goods)} in bin ${goods.bin}, from ${goods.location}`] : [];
    });
    this.kept.queue = this.kept.queue.filter((one) => !isLost(one));
    return lost.length ? `These were not recorded, so put them back: ${lost.join("; ")}.` : "";
  }

  // Scans

  /** Return whether a text is a whole code that means something here. */
  knows(text) {
    const scan = parse(text);
    const { barcodes, sources } = this.kept.sheet ?? { sources: {} };
    const names = Object.values(sources).flatMap((some) => some.flatMap((one) => [one.location, one.lot]));
    return (
      names.some((name) => isSame(name, scan.text)) ||
      this.stops.some((stop) => isSame(stop.place, scan.text) || unitsIn(scan, stop, barcodes))
    );
  }

  scan(text) {
    if (this.opened === "typing") this.opened = null;
    const scan = parse(text);
    if (this.screen === "stop") this.scanAtStop(scan);
    else if (this.screen === "stops") this.scanAmongStops(scan);
    else if (this.screen === "sources") this.scanAmongSources(scan);
    else this.wrong("Nothing can be scanned here.");
  }

  scanAtStop(scan) {
    const [stop, { source, sheet }] = [this.stop, this.kept];
    const units = unitsIn(scan, stop, sheet.barcodes);
    if (isSame(source?.location ?? stop.place, scan.text) && !(source && units)) return this.arrive();
    if (units) return source ? this.countScan(scan, units) : this.wrong(`First scan the location, ${stop.place}.`);
    const lot = source && this.lotsHere.find((one) => isSame(one.lot, scan.text));
    if (lot) return this.choose(lot);
    const done = this.stops.find((one) => !one.left && one.sku !== stop.sku && unitsIn(scan, one, sheet.barcodes));
    if (done) return this.wrong(`That is ${done.sku}, and this stop is for ${stop.sku}.`);
    this.wrong(`${scan.text} is not ${source ? stop.sku : stop.place}.`);
  }

  scanAmongStops(scan) {
    const there = this.stops.filter((stop) => isSame(stop.place, scan.text));
    if (!there.length) return this.wrong(`This cart has no stop at ${scan.text}.`);
    this.open((there.find((stop) => stop.left) ?? there[0]).index);
    this.arrive();
  }

  scanAmongSources(scan) {
    const there = this.sources.filter((one) => isSame(one.location, scan.text));
    const named = there.length ? there : this.lotsHere.filter((one) => isSame(one.lot, scan.text));
    if (!named.length) return this.wrong(`No ${this.stop.sku} is known at ${scan.text}.`);
    if (named.length === 1) return this.choose(named[0]);
    this.kept.source = { location: named[0].location };
    this.opened = null;
    this.arrive();
  }

  arrive() {
    this.kept.source ??= { location: this.stop.place, lot: this.mustChooseLot ? undefined : this.stop.lot };
    this.right(this.kept.source.lot === undefined ? "Here. Scan or choose the lot." : "Here. Scan the goods.");
  }

  choose({ location, lot, refusal }) {
    if (refusal) return this.wrong(refusal);
    this.kept.source = { location, lot };
    this.opened = null;
    this.right(`Take ${lot ? `lot ${lot} ` : ""}from ${location}.`);
  }

  /** A scan that is refused changes nothing, and not the lot either. */
  countScan(scan, units) {
    const { stop, kept, lotsHere } = this;
    const serial = scan.serial && JSON.stringify([stop.sku, scan.serial]);
    if (kept.serials.includes(serial)) return this.wrong(`Serial number ${scan.serial} is counted already.`);
    const chosen = this.source ?? { ...kept.source, room: Infinity };
    const lotCalled = (name) => [chosen, ...lotsHere].find((one) => isSame(one.lot, name));
    const named = lotCalled(scan.serial) ?? lotCalled(scan.lot);
    // Stock that is kept by lots knows no serial numbers.
    const unknown = !named && (scan.lot ?? (chosen.is_single && scan.serial));
    if (unknown && lotsHere.some((one) => one.lot))
      return this.wrong(`Lot ${unknown} is not known here. To take it, choose More.`);
    const { location, lot, room, refusal } = named ?? chosen;
    if (refusal) return this.wrong(refusal);
    if (lot === undefined) return this.wrong("Several lots lie here. Scan or choose one.");
    const most = Math.min(stop.left, room);
    if (units > most) {
      const cure = most % 1 ? " Enter the amount, or tap." : "";
      return this.wrong(`That is ${withUnit(units, stop.unit)}, and ${most} is left to take.${cure}`);
    }
    kept.source = { location, lot };
    if (serial) kept.serials = [...kept.serials, serial];
    this.take(units);
  }

  /** Count units for the stop in hand, bin by bin. */
  take(units) {
    const [stop, into] = [this.stop, []];
    for (const pick of stop.picks) {
      const more = Math.min(units, pick.left);
      if (!more) continue;
      this.confirm(pick, exact(pick.found + more), pick.short ? "short" : "unpicked");
      units = exact(units - more);
      into.push(`${withUnit(more, stop.unit)} → ${pick.bin}`);
    }
    if (!this.stop.left) this.goOn(stop.index);
    this.dropSpentLot();
    this.right(`${stop.sku}: ${into.length > 2 ? `into ${into.length} bins` : into.join(", ")}`);
  }

  confirm(
    pick,
    units,
    rest,
    taken = takenWith(pick.taken, units, this.kept.source ?? { location: pick.place, lot: pick.lot }),
  ) {
    const { sheet, picker, queue, serials } = this.kept;
    this.queue("confirm", { number: sheet.cart.number, pick: pick.position, taken, rest, picker });
    const goods = { sku: pick.sku, unit: pick.unit, bin: pick.bin, location: taken.at(-1)?.location };
    Object.assign(queue.at(-1), { before: pick.found, goods });
    // Nobody says which units went back, so each may be scanned again.
    if (units < pick.found) this.kept.serials = serials.filter((one) => JSON.parse(one)[0] !== pick.sku);
  }

  dropSpentLot() {
    if (this.source?.room <= 0) this.kept.source.lot = undefined;
  }

  /** Go to the next stop that is open. One that was skipped waits until the end. */
  goOn(from) {
    this.open(this.stops.find((stop) => stop.left && stop.index > from)?.index ?? null);
  }

  open(index) {
    Object.assign(this.kept, { at: index, source: null });
    this.opened = null;
  }

  dropCart() {
    Object.assign(this.kept, NO_CART);
    this.opened = null;
    this.isPutBackPostponed = false;
  }

  // Taps

  taps() {
    const { kept } = this;
    const opening = (screen) => () => (this.opened = screen);
    return {
      ...Object.fromEntries(["stops", "more", "sources", "typing", "passing"].map((one) => [one, opening(one)])),
      back: opening(null),
      rename: opening("name"),
      read: () => kept.messages.shift(),
      name: (fields) => this.rename(fields),
      next: () => (this.isWaiting = true),
      leave: () => this.leave(),
      here: () => this.arrive(),
      source: (index) => this.choose(this.sources[index]),
      lot: (index) => this.choose(this.lotsHere[index]),
      otherSource: (fields) => this.chooseByName(fields),
      rest: () => this.take(this.rest),
      skip: () => this.goOn(kept.at),
      open: (index) => this.open(Number(index)),
      amounts: () => this.startEntry(),
      bin: (index) => Object.assign(this.entry, { at: Number(index), isFresh: true }),
      key: (key) => this.type(key),
      save: () => this.saveEntry("unpicked"),
      short: () => this.saveEntry("short"),
      counted: () => this.saveCount(),
      notCounted: () => (kept.counting = null),
      later: () => (this.isPutBackPostponed = true),
      putBack: () => this.putBack(),
      finish: () => this.finish(),
      pass: ({ picker }) => this.end("pass_on", { picker: picker.trim() }),
    };
  }

  /** A cart that is out stays its picker's, and what is not yet sent stays in their name. */
  rename({ picker, zone }) {
    if (!isSame(picker.trim(), this.kept.picker)) this.dropCart();
    Object.assign(this.kept, { picker: picker.trim(), zones: zone ? JSON.parse(zone) : null });
    Object.assign(this, { opened: null, isWaiting: false });
  }

  leave() {
    if (this.kept.isKnown) this.queue("leave", { picker: this.kept.picker });
    this.rename({ picker: "" });
  }

  chooseByName({ location, lot }) {
    const there = this.sources.filter((one) => isSame(one.location, parse(location).text));
    const known = there.filter((one) => !lot.trim() || isSame(one.lot, lot.trim()));
    if (!there.length) return this.wrong(`No ${this.stop.sku} is known at ${location}.`);
    if (known.length > 1) return this.wrong("Several lots lie there. Give the lot.");
    const refusal = this.stop.isBound && `This order wants lot ${this.stop.lot}.`;
    this.choose(known[0] ?? { location: there[0].location, lot: lot.trim(), refusal });
  }

  startEntry() {
    const { picks } = this.stop;
    const at = Math.max(
      0,
      picks.findIndex((pick) => pick.left),
    );
    this.entry = { amounts: picks.map((pick) => String(pick.found)), at, isFresh: true };
    this.opened = "amounts";
  }

  type(key) {
    const { amounts, at, isFresh } = this.entry;
    const before = isFresh ? "" : amounts[at];
    const text = (key ? before + key : before.slice(0, -1)).replace(/^0+(?=\d)|^(?=\.|$)/, (zeros) =>
      zeros ? "" : "0",
    );
    if (/^\d{1,9}(\.\d{0,3})?$/.test(text)) amounts[at] = text;
    this.entry.isFresh = false;
  }

  saveEntry(rest) {
    const stop = this.stop;
    const amounts = this.entry.amounts.map(Number);
    const most = (pick) => Math.max(pick.found, exact(pick.quantity - pick.struck));
    const over = stop.picks.find((pick, at) => amounts[at] > most(pick));
    if (over) return this.wrong(`Bin ${over.bin} takes ${most(over)} at most.`);
    if (!stop.unit && stop.picks.some((pick, at) => Number.isInteger(pick.quantity) && amounts[at] % 1)) {
      return this.wrong(`${stop.sku} is picked in whole units.`);
    }
    const more = sum([...stop.picks.entries()], ([at, pick]) => Math.max(0, amounts[at] - pick.found));
    if (more > (this.source?.room ?? Infinity)) return this.wrong(`There is only one of ${this.source.lot}.`);
    if (more && this.kept.source?.lot === undefined && this.mustChooseLot) {
      this.opened = null;
      this.arrive();
      return this.wrong("Several lots lie here. Choose one first.");
    }
    if (this.kept.source?.lot === undefined) this.kept.source = null;
    stop.picks.forEach((pick, at) => this.confirm(pick, amounts[at], rest));
    const after = this.stop;
    this.dropSpentLot();
    if (after.left) this.opened = null;
    else this.goOn(stop.index);
    if (after.short) {
      const { place: location, sku, lot, zone } = stop;
      this.kept.counting = { location, sku, lot, zone };
      this.entry = { amounts: ["0"], at: 0, isFresh: true };
    }
    this.right(`${stop.sku}: ${withUnit(after.found, stop.unit)} taken${after.short ? `, ${after.short} short` : ""}`);
  }

  saveCount() {
    this.queue("count", { ...this.kept.counting, quantity: Number(this.entry.amounts[0] ?? 0) });
    this.kept.counting = null;
    this.right("Counted.");
  }

  putBack() {
    for (const pick of this.picks.filter((one) => one.toPutBack.length)) {
      const back = (take) => sum(pick.toPutBack, (one) => (isFrom(one, take) ? one.quantity : 0));
      const taken = pick.taken
        .map((take) => ({ ...take, quantity: exact(take.quantity - back(take)) }))
        .filter((take) => take.quantity > 0);
      this.confirm(pick, unitsOf(taken), "unpicked", taken);
    }
    this.right("They are back.");
  }

  finish() {
    const { picker } = this.kept;
    const isTouched = this.picks.some((pick) => pick.found || pick.short);
    this.end(isTouched ? "finish" : "hand_back", { picker, ...(isTouched && { only_confirmed: true }) });
  }

  end(method, body) {
    this.queue(method, { number: this.kept.sheet.cart.number, ...body });
    this.dropCart();
  }
}
