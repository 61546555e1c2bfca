// Polls a job, and shows its progress or why it failed.

import { useEffect } from "preact/hooks";
import { post, v1 } from "../api/client";
import { isFinished, POLL_MS } from "../api/downloads";
import type { Job } from "../api/types";
import { type Loaded, useGet } from "../state/loading";
import { AsyncButton } from "./controls";
import { Async, Notice } from "./feedback";
import { capitalised, withoutHints } from "./format";

interface Props {
  job: Loaded<Job<unknown>>;
  /** What to say until it starts. */
  queued?: string;
}

export function JobProgress({ job, queued = "Waiting for a worker" }: Props) {
  return (
    <Async loaded={job}>
      {(now) => {
        if (now.state === "cancelled")
          return <Notice tone="warning">The job was cancelled.</Notice>;
        if (isFinished(now)) return <Notice tone="error">{withoutHints(now.error ?? "")}</Notice>;
        const { stage = "Starting", done = 0, total = 0 } = now.progress ?? {};
        return (
          <div class="job">
            <div class="row spread">
              <span role="status">{now.state === "queued" ? queued : capitalised(stage)}…</span>
              <AsyncButton variant="link" action={() => post(v1`jobs/${now.id}/cancel`)}>
                Cancel the job
              </AsyncButton>
            </div>
            <progress aria-label="Progress" max={total || 1} value={done} />
          </div>
        );
      }}
    </Async>
  );
}

/** `onSuccess` is called once, when the job is seen to have succeeded. */
export function useJob<Result>(
  id: string | null,
  onSuccess?: (job: Job<Result>) => void,
): Loaded<Job<Result>> {
  const job = useGet<Job<Result>>(id && v1`jobs/${id}`);
  useEffect(() => {
    if (job.value?.state === "succeeded") onSuccess?.(job.value);
    if (!job.value || isFinished(job.value)) return;
    const timer = setTimeout(job.reload, POLL_MS);
    return () => clearTimeout(timer);
  }, [job.value]);
  return job;
}
