// A scanner that types, or an input method that inserts text. Either way, a scan is input and no more.

import { codesIn } from "./codes.js";

const PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 700;

/**
 * Call `hear` with each code. One ends in Enter, Tab or a pause. A slow link may pause within a code,
 * so a short pause ends only a known one, from a scanner that is quick and sends no ending.
 */
export function listen(field, { hear, knows }) {
  let [bursts, timer, keyAt, sendsEndings] = [[], null, 0, false];

  function endBurst() {
    if (field.value) bursts.push(field.value);
    field.value = "";
  }

  function settle(isEnded) {
    clearTimeout(timer);
    endBurst();
    const codes = codesIn(bursts, knows, isEnded);
    [bursts, sendsEndings] = [[], isEnded];
    for (const code of codes) if (code.trim()) hear(code);
  }

  function pause() {
    endBurst();
    const isWhole = !sendsEndings && bursts.at(-1)?.length > 1 && codesIn(bursts, knows).every(knows);
    timer = setTimeout(() => settle(false), isWhole ? 0 : LONGEST_PAUSE_MS - PAUSE_MS);
  }

  field.addEventListener("input", (event) => {
    const [first, ...others] = field.value.split(/[\r\n\t]/);
    if (others.length) field.value = first;
    for (const next of others) {
      settle(true);
      field.value = next;
    }
    if (event.data?.length > 1 && !event.isComposing) endBurst();
    clearTimeout(timer);
    if (field.value || bursts.length) timer = setTimeout(pause, PAUSE_MS);
  });

  const isInAForm = () => document.activeElement.matches("input, select");
  const takeFocus = () => isInAForm() || field.focus({ preventScroll: true });
  document.addEventListener(
    "keydown",
    (event) => {
      if (isInAForm() && document.activeElement.offsetParent) return;
      field.focus({ preventScroll: true });
      // A busy phone gets keys late and all at once, but they say when they were typed.
      if (event.timeStamp - keyAt > PAUSE_MS && event.key?.length === 1) endBurst();
      keyAt = event.timeStamp;
      if (event.key === "Enter" || event.key === "Tab") {
        event.preventDefault();
        settle(true);
      } else if (event.key === "\x1d" || (event.ctrlKey && event.key === "]")) {
        event.preventDefault();
        field.value += "\x1d"; // This is how scanners type GS1's separator.
      }
    },
    { capture: true },
  );
  return takeFocus;
}
