// A scanner that types, or an input method that inserts text. Either way, a scan is input and no more.

const PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 700;

/**
 * Call `hear` with each code. One ends in Enter, Tab or a pause. A slow link may pause within a code,
 * so text that the page does not know is given a moment to go on.
 */
export function listen(field, { hear, knows }) {
  let bursts = [];
  let timer;

  function settle(isEnd) {
    clearTimeout(timer);
    if (field.value) bursts.push(field.value);
    field.value = "";
    const start = bursts.findIndex((_, at) => knows(bursts.slice(at).join("")));
    if (start < 0 && !isEnd) {
      timer = setTimeout(() => settle(true), LONGEST_PAUSE_MS - PAUSE_MS);
      return;
    }
    const codes = start > 0 ? [bursts.slice(0, start), bursts.slice(start)] : [bursts];
    bursts = [];
    for (const code of codes.map((parts) => parts.join(""))) if (code.trim()) hear(code);
  }

  field.addEventListener("input", () => {
    const [first, ...others] = field.value.split(/[\r\n\t]/);
    if (others.length) field.value = first;
    for (const next of others) {
      settle(true);
      field.value = next;
    }
    clearTimeout(timer);
    timer = setTimeout(() => settle(false), PAUSE_MS);
  });

  const isInAForm = () => document.activeElement.matches("input, select");
  const takeFocus = () => isInAForm() || field.focus({ preventScroll: true });
  document.addEventListener(
    "keydown",
    (event) => {
      if (isInAForm() && document.activeElement.offsetParent) return;
      field.focus({ preventScroll: true });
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
