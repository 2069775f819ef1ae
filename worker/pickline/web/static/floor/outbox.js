// What both pages' rules share: calls that wait to be sent, and messages that wait to be read.

/** The server has answered, and will never take that call. It has the answer's `status`. */
export class Refusal extends Error {}

export const DOUBLE_TAP_MS = 500;

/** Quantities have three decimals, and floats must not add more. */
export const exact = (number) => Math.round(number * 1000) / 1000;
export const sum = (things, units) => exact(things.reduce((total, one) => total + units(one), 0));
export const withUnit = (units, unit) => (unit && unit !== "each" ? `${units} ${unit}` : `${units}`);
export const goodsText = (units, { unit, sku }) =>
  `${withUnit(units, unit)} ${unit && unit !== "each" ? "of" : "×"} ${sku}`;

/**
 * Everything that must survive a reload is in `kept`, as plain data.
 * A subclass says what to ask the server (`question`), takes its answer (`hear`), notes a call that
 * it took (`taken`), and tells what was lost with one that it refused (`lostWith`).
 */
export class Outbox {
  constructor(kept) {
    this.kept = { queue: [], messages: [], ...kept };
    this.said = null;
    this.tappedAt = -DOUBLE_TAP_MS;
  }

  queue(method, body) {
    this.kept.queue.push({ method, body });
  }

  /** Send the calls in order, and then ask how things stand. If that throws, try again later. */
  async sync(server, onChange) {
    while (this.kept.queue.length) {
      const call = this.kept.queue[0];
      try {
        await server.post(call.method, call.body);
        this.taken(call);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        this.tell(`${error.message} ${this.lostWith(call, error)}`);
      }
      this.kept.queue = this.kept.queue.filter((one) => one !== call);
      onChange();
    }
    const question = this.question();
    const answer = await server.get(question);
    if (JSON.stringify(question) === JSON.stringify(this.question())) this.hear(answer);
    return answer;
  }

  /** Do what a button says, unless the tap is the second half of a double one. */
  tap(action, value, time) {
    if (action !== "key" && time - this.tappedAt < DOUBLE_TAP_MS) return;
    if (action !== "key") this.tappedAt = time;
    this.said = null;
    this.taps()[action](value);
  }

  /** Do what a form says. It is gone then, so a second tap would hit the next screen. */
  submit(action, fields, time) {
    this.ignoreTapsAt(time);
    this.said = null;
    this.taps()[action](fields);
  }

  /** The screen has just changed, so a tap that is on its way was meant for another button. */
  ignoreTapsAt(time) {
    this.tappedAt = time;
  }

  tell(text) {
    if (!this.kept.messages.includes(text)) this.kept.messages.push(text);
  }

  right(text) {
    this.said = { isRight: true, text };
  }

  wrong(text) {
    this.said = { isRight: false, text };
  }
}
