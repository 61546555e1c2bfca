// A job while it waits and runs, and why it did not succeed.

import { post, v1 } from "../api/client";
import type { Job } from "../api/types";
import { isFinished } from "../state/job";
import type { Loaded } from "../state/loading";
import { Action } from "./controls";
import { Notice, Show } from "./states";
import { capitalised } from "./text";

export function JobProgress({ job }: { job: Loaded<Job<unknown>> }) {
  return (
    <Show loaded={job}>
      {(now) => {
        if (now.state === "cancelled")
          return <Notice tone="warning">The job was cancelled.</Notice>;
        if (isFinished(now)) return <Notice tone="error">{now.error}</Notice>;
        const { stage = "Starting", done = 0, total = 0 } = now.progress ?? {};
        return (
          <div class="job">
            <div class="row apart">
              <span role="status">
                {now.state === "queued" ? "Waiting for a worker" : capitalised(stage)}…
              </span>
              <Action look="link" action={() => post(v1`jobs/${now.id}/cancel`)}>
                Cancel the job
              </Action>
            </div>
            <progress aria-label="Progress" max={total || 1} value={done} />
          </div>
        );
      }}
    </Show>
  );
}
