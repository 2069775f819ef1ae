// The picker's screens. `picking.js` has the rules.

import { goodsText, withUnit } from "./outbox.js";
import { Picking } from "./picking.js";
import { byId, fill, load, make, run } from "./shell.js";

const rules = new Picking(load());
const named = new URLSearchParams(location.search).get("picker");
if (named) rules.rename({ picker: named });

const button = (tap, text, properties = {}) => make("button", { tap, ...properties }, text);
const hint = (text) => text && make("span", { className: "hint" }, text);
const wanted = (stop) => (stop.left ? goodsText(stop.left, stop) : stop.sku);
const lotOf = ({ lot, expires }) => [lot && `lot ${lot}`, expires && `to ${expires}`].filter(Boolean).join(" ");

/** Return how a pick or a stop stands, as a class and as a text. */
function standing({ quantity, found, short, struck, left, unit }) {
  if (struck === quantity) return ["struck", "struck off"];
  const notes = [short && `${short} short`, struck && `${struck} struck off`].filter(Boolean);
  const text = [found && (left || notes.length) ? `${found} taken` : "", ...notes].filter(Boolean).join(", ");
  return left ? ["open", text] : [short ? "short" : "done", text || `✓ ${withUnit(found, unit)}`];
}

function stopRow(stop) {
  const [className, text] = standing(stop);
  const about = [lotOf({ lot: stop.lot }), text].filter(Boolean).join(" · ");
  const what = `${stop.place} · ${wanted(stop)}`;
  return make(
    "li",
    {},
    make(
      "button",
      { tap: "open", value: stop.index, className: `line ${className}` },
      make("b", {}, what),
      hint(about),
    ),
  );
}

const SCREENS = {
  name() {
    const { knownZones, picker } = rules.kept;
    const choices = [
      ["As before", ""],
      ["Everywhere", "[]"],
      ...knownZones.map((zone) => [zone, JSON.stringify([zone])]),
    ];
    const { elements } = byId("name");
    if (elements.zone.length !== choices.length)
      elements.zone.replaceChildren(...choices.map((one) => new Option(...one)));
    elements.picker.defaultValue = picker;
    byId("zone-label").hidden = !knownZones.length;
  },

  idle() {
    const waiting = rules.isWaiting && "Waiting for a cart. It comes up by itself.";
    fill("idle-text", rules.kept.isOpen ? waiting : "The shift is closed.");
  },

  stop() {
    const { stop, kept, lotsHere } = rules;
    const { source } = kept;
    const next = stop.picks.find((pick) => pick.left);
    fill("where", source?.location ?? stop.place);
    byId("where").classList.toggle("there", Boolean(source));
    const lot = source?.lot && source.lot !== stop.lot ? `lot ${source.lot}, for ${stop.lot ?? "any"}` : lotOf(stop);
    const wasShort = kept.walk.empty.includes(`${stop.sku} at ${stop.place}`) && "Another picker was short here.";
    fill("goods", make("b", {}, wanted(stop)), " ", stop.description, hint(lot), hint(wasShort));
    fill(
      "bins",
      ...stop.picks.map((pick) => {
        const [className, text] = standing(pick);
        const what = `${withUnit(pick.left || pick.found || pick.quantity, pick.unit)} ${kept.sheet.cart.round ? "for" : "→"} ${pick.bin}`;
        const about = [pick.order, pick.kit && `kit ${pick.kit}`, text].filter(Boolean).join(" · ");
        return make(
          "li",
          { className: `line ${className}${pick === next ? " next" : ""}` },
          make("b", {}, what),
          hint(about),
        );
      }),
    );
    if (!source)
      fill(
        "doing",
        stop.left
          ? button("here", "I am here", { className: "tall" })
          : button("skip", "Go on", { className: "main tall" }),
      );
    else if (source.lot === undefined) {
      const lots = lotsHere.map(
        (one, value) =>
          !one.refusal &&
          button("lot", one.lot ? `Lot ${one.lot}` : "No lot", { value, className: value ? "tall" : "main tall" }),
      );
      fill("doing", ...lots);
    } else
      fill(
        "doing",
        button(stop.left ? "rest" : "skip", stop.left ? `Took ${withUnit(rules.rest, stop.unit)}` : "Go on", {
          className: "main tall",
        }),
      );
  },

  amounts() {
    const { entry, kept, stop } = rules;
    const amount = (value, label, about) => {
      const className = `line amount${value === entry.at ? " next" : ""}`;
      return make(
        "li",
        {},
        make(
          "button",
          { tap: "bin", value, className },
          make("span", {}, label, " ", hint(about)),
          make("b", {}, entry.amounts[value] ?? "0"),
        ),
      );
    };
    if (kept.counting) {
      const { location, sku, lot } = kept.counting;
      fill("amounts-title", `What is left at ${location}?`);
      fill("amount-bins", amount(0, sku, lot && `lot ${lot}`));
      fill(
        "amounts-done",
        button("notCounted", "I cannot tell"),
        button("counted", "That is left", { className: "main" }),
      );
    } else {
      fill("amounts-title", `${stop.place}: ${stop.sku} taken`);
      fill(
        "amount-bins",
        ...stop.picks.map((pick, at) => amount(at, pick.bin, `of ${withUnit(pick.quantity - pick.struck, pick.unit)}`)),
      );
      fill(
        "amounts-done",
        button("back", "Back"),
        button("save", "Save"),
        button("short", "The rest is not there", { className: "main" }),
      );
    }
  },

  stops() {
    fill("stop-list", ...rules.stops.map(stopRow));
    // The server has drawn the map, and escaped its text.
    if (byId("map").dataset.cart !== String(rules.kept.sheet.cart.number)) byId("map").innerHTML = rules.kept.map;
    byId("map").dataset.cart = rules.kept.sheet.cart.number;
    document.querySelectorAll(".stop-mark").forEach((mark, at) => mark.classList.toggle("here", at === rules.kept.at));
  },

  sources() {
    const choices = rules.sources.map(
      (one, value) => !one.refusal && button("source", `${one.location} ${lotOf(one)}`, { value }),
    );
    fill("source-list", ...choices);
  },

  "putting-back"() {
    const goods = rules.picks.flatMap((pick) => pick.toPutBack.map((one) => ({ ...pick, ...one })));
    fill(
      "put-backs",
      ...goods.map((one) =>
        make(
          "li",
          { className: "line short" },
          make("b", {}, `${goodsText(one.quantity, one)} from ${one.bin}`),
          make("span", {}, "to ", make("b", {}, one.location), " ", hint(lotOf({ lot: one.lot }))),
        ),
      ),
    );
  },

  ending() {
    const lacking = rules.stops.filter((stop) => stop.left || stop.short);
    const open = lacking.filter((stop) => stop.left).length;
    const { round } = rules.kept.sheet.cart;
    const done = open ? `${open} ${open > 1 ? "stops are" : "stop is"} still open.` : "All stops are done.";
    fill("ending-title", done, round && ` Take it to the wall: round ${round}.`);
    fill("lacking", ...lacking.map(stopRow));
  },
};

function draw(screen) {
  const { sheet, picker, at } = rules.kept;
  fill("title", sheet ? `Cart ${sheet.cart.number}` : "Pick");
  fill(
    "about",
    [sheet && at !== null && `${at + 1} of ${rules.stops.length}`, picker, sheet?.cart.zone]
      .filter(Boolean)
      .join(" · "),
  );
  SCREENS[screen]?.();
  document.querySelector(".screen:not([hidden]) .next")?.scrollIntoView({ block: "nearest" });
}

run(rules, { draw, forms: { name: "name", sources: "otherSource", passing: "pass" }, everyMs: 3000 });
