// Says which kernel the service is compiling, while a first request waits for it.

import { byId, pause } from "./elements.js";

const SECOND = 1000;
let isWatching = false;

/** Until nothing is being compiled. */
async function watchCompiling() {
  if (isWatching) return;
  isWatching = true;
  while (isWatching) {
    const { compiling } = await fetch("health").then((response) => response.json()).catch(() => ({}));
    byId("compiling").hidden = !compiling;
    if (compiling) {
      byId("compiling-text").textContent = `Compiling ${compiling.subject}. This happens once.`;
      byId("compiling-progress").value = compiling.progress;
    }
    await pause(SECOND / 2);
    isWatching = Boolean(compiling);
  }
}

/** Gives the promise back, and watches for as long as it takes more than a second. */
export function watchedIfSlow(promise) {
  const timer = setInterval(watchCompiling, SECOND);
  return promise.finally(() => clearInterval(timer));
}
