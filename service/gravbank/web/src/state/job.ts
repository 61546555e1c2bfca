// Following a job until it ends.

import { useEffect } from "preact/hooks";
import { v1 } from "../api/client";
import type { Job } from "../api/types";
import { type Loaded, useGet } from "./loading";

export const POLL_MS = 600;

export const isFinished = (job: Job<unknown>) => job.state !== "queued" && job.state !== "running";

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
