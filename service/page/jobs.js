// Submits a job, and follows it to its end.

import { call, post } from "./api.js";
import { watchedIfSlow } from "./compiling.js";
import { pause } from "./elements.js";

const [SHORTEST_WAIT, LONGEST_WAIT] = [400, 1500];

/** With it, a request that is sent again after a reload gives the same job. */
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export async function submit({ route, body, idempotencyKey }) {
  return (await (await post(route, body, undefined, { "Idempotency-Key": idempotencyKey })).json()).id;
}

export const cancel = (id) => call(`jobs/${id}/cancel`, { method: "POST" });

/** Gives the job when it has ended. Until then it calls `report(text, progress)`. */
export const follow = (id, report) => watchedIfSlow(poll(id, report));

async function poll(id, report) {
  for (let wait = SHORTEST_WAIT; ; wait = Math.min(1.2 * wait, LONGEST_WAIT)) {
    const began = performance.now();
    try {
      // The answer to this comes as soon as the job ends.
      await call(`jobs/${id}`, { method: "HEAD", headers: { Prefer: `wait=${(wait / 1000).toFixed(1)}` } });
      const job = await (await call(`jobs/${id}`)).json();
      if (!["queued", "running"].includes(job.status)) return job;
      report(job.status === "queued" ? "Waiting for a worker…" : "Running…", job.progress);
    } catch (problem) {
      // A job outlives a restart of the service.
      if (problem.status < 500 && problem.status !== 429) throw problem;
      report(`${problem.message} Trying again…`);
    }
    await pause(began + wait - performance.now());
  }
}
