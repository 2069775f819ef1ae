// A cart as the server has it, with the calls that are not yet sent on top. It has no DOM.

import { exact, sum } from "./outbox.js";

export const unitsOf = (takes) => sum(takes ?? [], (one) => one.quantity);

/** Return a cart's picks, each with what was `taken` for it and what is `left` to take. */
export function picksOf(sheet, walk, queue) {
  const progress = structuredClone(walk);
  for (const call of queue) apply(progress, call, sheet);
  return sheet.cart.picks.map((pick, position) => {
    const taken = progress.confirmed[position] ?? [];
    const found = unitsOf(taken);
    const short = progress.short[position];
    const struck = progress.struck[position];
    const place = pick.location ?? `${pick.aisle} · ${Math.round(pick.y * 100) / 100}`;
    const left = Math.max(0, exact(pick.quantity - found - short - struck));
    const isBound = sheet.bound_to_lot.includes(position);
    const toPutBack = progress.to_put_back.filter((one) => one.pick === position);
    return { ...pick, position, place, taken, found, short, struck, left, isBound, toPutBack };
  });
}

/** Change a cart's progress as the server does when it takes a call. */
export function apply(walk, { method, body }, sheet) {
  if (method !== "confirm" || body.number !== sheet.cart.number) return;
  const { pick, taken, rest } = body;
  const found = unitsOf(taken);
  const back = sum(walk.to_put_back, (one) => (one.pick === pick ? one.quantity : 0));
  const fewer = exact(unitsOf(walk.confirmed[pick]) - found);
  if (back && fewer >= back) {
    walk.struck[pick] = exact(walk.struck[pick] + back);
    walk.to_put_back = walk.to_put_back.filter((one) => one.pick !== pick);
  }
  const lacking = exact(sheet.cart.picks[pick].quantity - walk.struck[pick] - found);
  walk.confirmed[pick] = taken;
  walk.short[pick] = rest === "short" ? Math.max(0, lacking) : 0;
}

/** Return the `first` and the `last` of some calls for each of a cart's picks that they confirm. */
export function confirmsOf(calls, number) {
  const picks = new Map();
  for (const call of calls.filter(({ method, body }) => method === "confirm" && body.number === number)) {
    picks.set(call.body.pick, { first: call, ...picks.get(call.body.pick), last: call });
  }
  return [...picks.values()];
}

/** Return the lots and locations for a stop. Each has `room` for so many units, or a `refusal`. */
export function sourcesOf({ sku, lot, place, isBound }, sheet, picks) {
  const known = Object.hasOwn(sheet.sources, sku) ? sheet.sources[sku] : [];
  const planned = known.find((one) => isFrom(one, { location: place, lot }));
  const all = [{ ...planned, location: place, lot, is_expired: false }, ...known.filter((one) => one !== planned)];
  const takes = picks.flatMap((pick) => (pick.sku === sku ? pick.taken : []));
  return all.map((one) => {
    const room = one.is_single ? exact(1 - unitsOf(takes.filter((take) => isFrom(take, one)))) : Infinity;
    const refusal =
      (one.is_expired && `Lot ${one.lot} has expired.`) ||
      (isBound && one.lot !== lot && `This order wants lot ${lot}.`) ||
      (room <= 0 && `${one.lot} is on this cart already.`);
    return { ...one, room, refusal };
  });
}

export const isFrom = (one, source) => one.location === source.location && one.lot === source.lot;

/** Group picks into stops: all that is taken of one sku and lot at one location. */
export function stopsOf(picks) {
  const stops = new Map();
  for (const pick of picks) {
    const key = JSON.stringify([pick.place, pick.aisle, pick.y, pick.sku, pick.lot, pick.expires]);
    if (!stops.has(key)) stops.set(key, { ...pick, index: stops.size, picks: [] });
    stops.get(key).picks.push(pick);
  }
  const total = (stop, field) => [field, sum(stop.picks, (pick) => pick[field])];
  return [...stops.values()].map((stop) => ({
    ...stop,
    ...Object.fromEntries(["quantity", "found", "short", "struck", "left"].map((field) => total(stop, field))),
    isBound: stop.picks.some((pick) => pick.isBound && pick.left),
  }));
}

/** Return what was taken for a pick once it is so many units. More come from `source`. */
export function takenWith(taken, units, source) {
  const kept = [];
  for (const one of taken) {
    const quantity = Math.min(one.quantity, units);
    if (quantity > 0) kept.push({ ...one, quantity });
    units = exact(units - quantity);
  }
  const same = kept.find((one) => isFrom(one, source));
  if (same) same.quantity = exact(same.quantity + units);
  else if (units > 0) kept.push({ quantity: units, location: source.location, lot: source.lot });
  return kept;
}
