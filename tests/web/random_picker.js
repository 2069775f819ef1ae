// A picker who taps and scans at random, on a phone that reloads, and whose calls and answers get lost.
// It returns what they have put into each bin, by their own count.
async ({ seed, codes: [cup, caseOfCups, jug] }) => {
  const { files } = document.body.dataset;
  const { Picking } = await import(`${files}/picking.js`);
  const { server } = await import(`${files}/shell.js`);
  let state = 7919 * (seed + 1);
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const oneOf = (things) => things[Math.floor(random() * things.length)];
  const lossy =
    (call) =>
    async (...given) => {
      if (random() < 0.15) throw new Error("The call was lost.");
      const answer = await call(...given);
      if (random() < 0.15) throw new Error("The answer was lost.");
      return answer;
    };
  const badWifi = { get: lossy(server.get), post: lossy(server.post) };

  let rules = new Picking({ picker: "random" });
  let now = 0;
  const inBins = {};
  const keyOf = (pick) => `${pick.bin} ${pick.sku}`;
  const tap = (action, value) => {
    rules.tap(action, value, (now += 1000));
    // A bounce must do no second thing.
    if (action !== "key" && random() < 0.3) rules.tap(oneOf(["rest", "skip", "finish", "next"]), 0, now + 200);
  };
  const putIn = (stop, units) => {
    for (const pick of stop.picks) {
      const more = Math.min(units, pick.quantity - pick.short - (inBins[keyOf(pick)] ?? 0));
      inBins[keyOf(pick)] = (inBins[keyOf(pick)] ?? 0) + more;
      units -= more;
    }
  };
  function scan(code) {
    const { stop, screen } = rules;
    rules.scan(code);
    const units = { [cup]: 1, [caseOfCups]: 4, [jug]: 1 }[code];
    if (!units || !rules.said.isRight) return;
    if (screen !== "stop" || stop.sku !== (code === jug ? "jug" : "cup")) throw new Error(`${code} was counted`);
    putIn(stop, units);
  }
  function enterAmounts() {
    const { stop } = rules;
    const amounts = stop.picks.map((pick) => Math.floor(random() * (pick.quantity + 1)));
    tap("amounts");
    amounts.forEach((units, at) => [tap("bin", at), tap("key", String(units))]);
    tap("save");
    if (rules.said.isRight) stop.picks.forEach((pick, at) => (inBins[keyOf(pick)] = amounts[at]));
  }
  function atAStop() {
    const { stop, kept } = rules;
    const action = oneOf(["here", "here", "rest", "rest", "skip", "amounts", "open"]);
    if (action === "amounts") enterAmounts();
    else if (action === "open") tap("open", oneOf(rules.stops).index);
    else if (action !== "rest") tap(action);
    else if (kept.source?.lot !== undefined) [tap("rest"), putIn(stop, Infinity)];
  }
  const steps = {
    idle: () => tap("next"),
    stop: atAStop,
    ending: () => (random() < 0.5 ? tap("finish") : tap("open", oneOf(rules.stops).index)),
    message() {
      throw new Error(rules.kept.messages[0]);
    },
  };

  let syncing = null;
  for (let step = 0; step < 400; step += 1) {
    const chance = random();
    if (chance < 0.45) scan(oneOf([cup, cup, caseOfCups, jug, jug, "A-01", "A-02", "X", "Y", "A-0", "?"]));
    else if (chance < 0.7) steps[rules.screen]();
    else if (chance < 0.85) syncing ??= rules.sync(badWifi, () => {}).catch(() => {});
    else syncing = await syncing?.then(() => null);
    if (!syncing && random() < 0.05) rules = new Picking(JSON.parse(JSON.stringify(rules.kept)));
  }
  await syncing;
  rules.isWaiting = false;
  await rules.sync(server, () => {});
  if (rules.kept.sheet) rules.finish();
  await rules.sync(server, () => {});
  return inBins;
};
