// Saving what the API serves. A plain link would not carry the token.

import { type Options, request } from "./client";

/** Fetch a file whole, then hand it to the browser: a broken transfer saves nothing. */
export async function download(
  method: string,
  path: string,
  options?: Options,
  name?: string,
): Promise<void> {
  save(await fileOf(await request(method, path, options)), name);
}

export async function fileOf(response: Response): Promise<File> {
  const name = response.headers.get("Content-Disposition")?.match(/filename\*=UTF-8''(.+)/)?.[1];
  const blob = await response.blob().catch(() => {
    throw new Error("The transfer broke off, so nothing was saved.");
  });
  return new File([blob], decodeURIComponent(name ?? "gravbank"), { type: blob.type });
}

export function save(file: File, name = file.name): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
