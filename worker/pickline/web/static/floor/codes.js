// What a scanned code says, and whether it is that of an item. It has no DOM.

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

/** Return a scan's text, with the GTIN, the lot and the serial number that it has. */
export function parse(scanned) {
  const raw = scanned.trim();
  const text = raw.replace(AIM_PREFIX, "").replace(/^\x1d/, "");
  const isGs1 = GS1_PREFIXES.includes(raw.slice(0, 3)) || /^\(?01\)?\d{14}/.test(text);
  const fields = isGs1 ? fieldsOf(text) : {};
  const gtin = gtinOf(fields["01"] ?? fields["02"] ?? text);
  return { text, gtin, lot: fields["10"] ?? null, serial: fields["21"] ?? null };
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
      fields[rest.slice(0, 2)] = rest.slice(2, length);
      rest = rest.slice(length);
    }
  }
  return fields;
}

/** A code matches whole or not at all. A scanner's Caps Lock does not matter. */
export const isSame = (one, other) => one != null && one.toUpperCase() === other?.toUpperCase();

/** Return the units of a sku that a scan stands for: one, those of a pack, or 0 for other goods. */
export function unitsIn(scan, sku, barcodes) {
  const own = Object.hasOwn(barcodes, sku) ? barcodes[sku] : [];
  const packs = [...own, sku].map((one) => (typeof one === "string" ? { code: one } : one));
  const pack = packs.find(({ code }) => isSame(code, scan.text) || (scan.gtin && gtinOf(code) === scan.gtin));
  return pack ? (pack.quantity ?? 1) : 0;
}
