// With no connection, a reload gets the page that the browser has kept.

const PATIENCE_MS = 4000;

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  if (event.request.mode !== "navigate") return;
  const kept = () => fetch(new URL(event.request.url).pathname, { cache: "force-cache" });
  const tooLate = new Promise((_, reject) => setTimeout(reject, PATIENCE_MS));
  event.respondWith(Promise.race([fetch(event.request), tooLate]).catch(kept));
});
