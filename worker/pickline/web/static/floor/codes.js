// What a scanned code says, and whether it is that of an item. It has no DOM.

import { exact } from "./outbox.js";

const SHORTEST_CODE = 3;
const GTIN_LENGTHS = [8, 12, 13, 14];
const SEPARATOR = "\x1d";
const AIM_PREFIX = /^\][A-Za-z][0-9A-Za-z]/;
const GS1_PREFIXES = ["]C1", "]d2", "]Q3", "]e0", "]J1"];
// GS1 fixes a field's length, with its identifier, by the identifier's first two digits.
const FIXED_LENGTHS = [
  [/^00/, 20],
  [/^(0[1-3]|41)/, 16],
  [/^04/, 18],
  [/^1[1-9]/, 8],
  [/^20/, 4],
  [/^3[1-6]/, 10],
];

/** Return a GTIN as 14 digits, so that its UPC-A, EAN-13 and ITF-14 are one. Otherwise null. */
export function gtinOf(text) {
  if (!/^(\d{8}|\d{12,14})$/.test(text)) return null;
  const digits = text.padStart(14, "0");
  const sum = [...digits].reduce((total, digit, at) => total + digit * (at % 2 ? 1 : 3), 0);
  return sum % 10 ? null : digits;
}

/** Return a scan's text, with the GTIN, lot, serial number, count and net weight that it has. */
export function parse(scanned) {
  const raw = scanned.trim();
  const text = raw.replace(AIM_PREFIX, "").replace(/^\x1d/, "");
  const isGs1 = GS1_PREFIXES.includes(raw.slice(0, 3)) || /^\(?01\)?\d{14}/.test(text);
  const fields = isGs1 ? fieldsOf(text) : {};
  const gtin = gtinOf(fields["01"] ?? fields["02"] ?? text);
  const count = Number(fields["02"] ? fields["37"] : fields["30"]) || null;
  // The last digit of a weight's identifier is its number of decimals.
  const weight = Object.keys(fields).find((name) => /^310\d$/.test(name));
  const kg = (weight && exact(fields[weight] / 10 ** weight[3])) || null;
  return { text, gtin, lot: fields["10"] ?? null, serial: fields["21"] ?? null, count, kg };
}

function fieldsOf(text) {
  if (text.startsWith("(")) {
    const pairs = text.matchAll(/\((\d{2,4})\)(.*?)(?=\(\d{2,4}\)|$)/g);
    return Object.fromEntries([...pairs].map(([, name, value]) => [name, value]));
  }
  const fields = {};
  for (let rest of text.split(SEPARATOR)) {
    while (rest) {
      const length = FIXED_LENGTHS.find(([start]) => start.test(rest))?.[1] ?? rest.length;
      const digits = /^3[1-6]/.test(rest) ? 4 : 2;
      fields[rest.slice(0, digits)] = rest.slice(digits, length);
      rest = rest.slice(length);
    }
  }
  return fields;
}

/**
 * Return the codes in some bursts of text. A burst may be a scan with no ending, or a part of one that
 * a slow link has cut. `knows` says whether a text means something, and `isEnded` that a key ended the last.
 */
export function codesIn(bursts, knows, isEnded) {
  const whole = bursts.join("");
  const mayBeSeveral = bursts.length > 1 && bursts.every((burst) => burst.length >= SHORTEST_CODE);
  if (mayBeSeveral && bursts.every(knows)) return bursts;
  if (knows(whole)) return [whole];
  return mayBeSeveral && (!isEnded || knows(bursts.at(-1))) ? bursts : (gtinsIn(whole, knows) ?? [whole]);
}

/** GTINs can be told apart with no pause between them, as each has a check digit. */
function gtinsIn(text, knows) {
  if (!text) return [];
  const first = GTIN_LENGTHS.map((length) => text.slice(0, length)).find((one) => gtinOf(one) && knows(one));
  const others = first && gtinsIn(text.slice(first.length), knows);
  return others && [first, ...others];
}

/** A code matches whole or not at all. A scanner's Caps Lock does not matter. */
export const isSame = (one, other) => one != null && one.toUpperCase() === other?.toUpperCase();

/** Return the units that a scan stands for: one, a pack's, what its label says, or 0 for other goods. */
export function unitsIn(scan, { sku, unit }, barcodes) {
  const own = Object.hasOwn(barcodes, sku) ? barcodes[sku] : [];
  const packs = [...own, sku].map((one) => (typeof one === "string" ? { code: one } : one));
  const pack = packs.find(({ code }) => isSame(code, scan.text) || (scan.gtin && gtinOf(code) === scan.gtin));
  if (!pack) return 0;
  return scan.kg && isSame(unit, "kg") ? scan.kg : exact((pack.quantity ?? 1) * (scan.count ?? 1));
}
