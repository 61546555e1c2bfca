// Asking for a grid, a map or another product, which a large request gets from a job.

import { isFinished, POLL_MS } from "../state/job";
import { get, request, v1 } from "./client";
import { fileOf } from "./files";
import type { Domain, Job } from "./types";

export interface Product {
  file: File;
  notes: string[];
}

export async function makeProduct(
  domain: Domain,
  name: string,
  body: object,
  signal?: AbortSignal,
): Promise<Product> {
  const response = await request("POST", v1`products/${domain}/${name}`, { body, signal });
  if (response.status !== 202) {
    const notes = JSON.parse(response.headers.get("Gravbank-Notes") ?? "[]");
    return { file: await fileOf(response), notes };
  }
  let job: Job<{ notes: string[] }> = await response.json();
  // Nobody else can ask for the file, so a job that is not waited for is work wasted.
  const cancel = () =>
    isFinished(job) || request("POST", v1`jobs/${job.id}/cancel`).catch(() => {});
  signal?.addEventListener("abort", cancel);
  while (!isFinished(job)) {
    await new Promise((wake) => setTimeout(wake, POLL_MS));
    job = await get(v1`jobs/${job.id}`, { signal });
  }
  if (job.state !== "succeeded") throw new Error(job.error ?? "The job was cancelled.");
  const file = await fileOf(await request("GET", v1`jobs/${job.id}/file`, { signal }));
  return { file, notes: job.result?.notes ?? [] };
}
