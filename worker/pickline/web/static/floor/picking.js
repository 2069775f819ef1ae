// The rules of the picker's page: what each scan and each tap does. It has no DOM.

import { apply, picksOf, stopsOf, takenWith } from "./cart.js";
import { isSame, parse, unitsIn } from "./codes.js";
import { exact, Outbox, sum, withUnit } from "./outbox.js";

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
    const { sku, lot, place, isBound } = this.stop;
    const known = Object.hasOwn(this.kept.sheet.sources, sku) ? this.kept.sheet.sources[sku] : [];
    const others = known.filter((one) => one.location !== place || one.lot !== lot);
    const all = [{ location: place, lot, is_expired: false }, ...others];
    return all.map((one) => ({ ...one, isAllowed: !one.is_expired && (!isBound || one.lot === lot) }));
  }

  /** Those at the picker's location. If they are several, the lot must be scanned or chosen. */
  get lotsHere() {
    const location = this.kept.source?.location ?? this.stop.place;
    return this.sources.filter((one) => one.location === location);
  }

  // The server

  question() {
    return { picker: this.kept.picker, cart: this.kept.sheet?.cart.number ?? 0 };
  }

  async sync(server, onChange) {
    const answer = await super.sync(server, onChange);
    if (!this.isWaiting || this.kept.sheet || this.kept.queue.length) return answer;
    // Asking again gives the same cart, so an answer that is lost doubles nothing.
    const { picker, zones, isOpen } = this.kept;
    this.isWaiting = isOpen;
    if (!isOpen) return answer;
    this.queue("next_cart", { picker, zones });
    return super.sync(server, onChange).finally(() => this.stopAsking());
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
    const lost = this.kept.queue.filter((one) => isLost(one) && one.goods);
    this.kept.queue = this.kept.queue.filter((one) => !isLost(one));
    const lastOfEach = new Map(lost.map((one) => [one.body.pick, one.goods]));
    return `These were not recorded, so put them back: ${[...lastOfEach.values()].join("; ")}.`;
  }

  // Scans

  /** Return whether a text is a whole code that means something here. */
  knows(text) {
    const scan = parse(text);
    const { barcodes } = this.kept.sheet ?? {};
    return this.stops.some(
      ({ place, sku, lot }) => isSame(place, scan.text) || isSame(lot, scan.text) || unitsIn(scan, sku, barcodes),
    );
  }

  scan(text) {
    if (this.opened === "typing") this.opened = null;
    if (this.screen !== "stop") return this.wrong("Nothing can be scanned here.");
    const [scan, stop, { source }] = [parse(text), this.stop, this.kept];
    const units = unitsIn(scan, stop.sku, this.kept.sheet.barcodes);
    if (isSame(source?.location ?? stop.place, scan.text) && !(source && units)) return this.arrive();
    if (!source)
      return this.wrong(units ? `First scan the location, ${stop.place}.` : `${scan.text} is not ${stop.place}.`);
    if (units) return this.countScan(scan, units);
    const lot = this.lotsHere.find((one) => isSame(one.lot, scan.text));
    if (lot) return this.choose(lot);
    this.wrong(`${scan.text} is not ${stop.sku}.`);
  }

  arrive() {
    this.kept.source ??= { location: this.stop.place, lot: this.lotsHere.length > 1 ? undefined : this.stop.lot };
    this.right(this.kept.source.lot === undefined ? "Here. Scan or choose the lot." : "Here. Scan the goods.");
  }

  choose({ location, lot, isAllowed = true, is_expired: isExpired }) {
    if (!isAllowed) return this.wrong(isExpired ? `Lot ${lot} has expired.` : `This order wants lot ${this.stop.lot}.`);
    this.kept.source = { location, lot };
    this.opened = null;
    this.right(`Take ${lot ? `lot ${lot} ` : ""}from ${location}.`);
  }

  countScan(scan, units) {
    const stop = this.stop;
    const named = [scan.lot, scan.serial].filter(Boolean);
    const isChosen = named.some((name) => isSame(name, this.kept.source.lot));
    if (named.length && !isChosen && this.lotsHere.some((one) => one.lot)) {
      const lot = this.lotsHere.find((one) => named.some((name) => isSame(name, one.lot)));
      if (!lot) return this.wrong(`Lot ${named[0]} is not known here. To take it, choose More.`);
      this.choose(lot);
      if (!this.said.isRight) return;
    }
    const serial = scan.serial && `${stop.sku} ${scan.serial}`;
    if (this.kept.source.lot === undefined) return this.wrong("Several lots lie here. Scan or choose one.");
    if (this.kept.serials.includes(serial)) return this.wrong(`Serial number ${scan.serial} is counted already.`);
    if (units > stop.left)
      return this.wrong(`That is ${withUnit(units, stop.unit)}, and ${stop.left} is left to take.`);
    if (serial) this.kept.serials = [...this.kept.serials, serial];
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
    this.right(`${stop.sku}: ${into.length > 2 ? `into ${into.length} bins` : into.join(", ")}`);
  }

  confirm(
    pick,
    units,
    rest,
    taken = takenWith(pick.taken, units, this.kept.source ?? { location: pick.place, lot: pick.lot }),
  ) {
    const { sheet, picker, queue } = this.kept;
    this.queue("confirm", { number: sheet.cart.number, pick: pick.position, taken, rest, picker });
    queue.at(-1).goods = `${withUnit(units, pick.unit)} of ${pick.sku} in bin ${pick.bin}, from ${pick.place}`;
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
      rest: () => this.take(this.stop.left),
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
    this.choose(known[0] ?? { location: there[0].location, lot: lot.trim(), isAllowed: !this.stop.isBound });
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
    const isMore = stop.picks.some((pick, at) => amounts[at] > pick.found);
    if (isMore && this.kept.source?.lot === undefined && this.lotsHere.length > 1) {
      this.opened = null;
      this.arrive();
      return this.wrong("Several lots lie here. Choose one first.");
    }
    if (this.kept.source?.lot === undefined) this.kept.source = null;
    stop.picks.forEach((pick, at) => this.confirm(pick, amounts[at], rest));
    const after = this.stop;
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
      const back = (take) =>
        sum(pick.toPutBack, (one) => (one.location === take.location && one.lot === take.lot ? one.quantity : 0));
      const taken = pick.taken
        .map((take) => ({ ...take, quantity: exact(take.quantity - back(take)) }))
        .filter((take) => take.quantity > 0);
      this.confirm(
        pick,
        sum(taken, (take) => take.quantity),
        "unpicked",
        taken,
      );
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
