// A cart as the server has it, with the calls that are not yet sent on top. It has no DOM.

import { exact, sum } from "./outbox.js";

/** Return a cart's picks, each with what was `taken` for it and what is `left` to take. */
export function picksOf(sheet, walk, queue) {
  const progress = structuredClone(walk);
  for (const call of queue) apply(progress, call, sheet);
  return sheet.cart.picks.map((pick, position) => {
    const taken = progress.confirmed[position] ?? [];
    const found = sum(taken, (one) => one.quantity);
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
  const found = sum(taken, (one) => one.quantity);
  const back = sum(walk.to_put_back, (one) => (one.pick === pick ? one.quantity : 0));
  const fewer = exact(sum(walk.confirmed[pick] ?? [], (one) => one.quantity) - found);
  if (back && fewer >= back) {
    walk.struck[pick] = exact(walk.struck[pick] + back);
    walk.to_put_back = walk.to_put_back.filter((one) => one.pick !== pick);
  }
  const lacking = exact(sheet.cart.picks[pick].quantity - walk.struck[pick] - found);
  walk.confirmed[pick] = taken;
  walk.short[pick] = rest === "short" ? Math.max(0, lacking) : 0;
}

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
  const same = kept.find((one) => one.location === source.location && one.lot === source.lot);
  if (same) same.quantity = exact(same.quantity + units);
  else if (units > 0) kept.push({ quantity: units, location: source.location, lot: source.lot });
  return kept;
}
