// Bundles src/ into dist/: two documents, and static/ with a digest in every file's name.

import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const STATIC = "dist/static";

const { outputFiles, metafile } = await build({
  entryPoints: { index: "src/main.tsx", docs: "src/docs.ts", coasts: "src/map/coasts.worker.ts" },
  outdir: STATIC,
  entryNames: "[name]-[hash]",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  legalComments: "none",
  loader: { ".woff2": "file", ".json": "file" },
  metafile: true,
  write: false,
});

const files = new Map(outputFiles.map((file) => [path.basename(file.path), file.contents]));
const read = (name) => fs.readFileSync(name);
add("worker.js", read("node_modules/maplibre-gl/dist/maplibre-gl-worker.mjs"));
add("icon.svg", read("src/icon.svg"));
add("licences.txt", licences());

fs.mkdirSync(STATIC, { recursive: true });
for (const [name, contents] of files) {
  // A name stands for its content, and a running server may be reading the file.
  if (fs.existsSync(`${STATIC}/${name}`)) continue;
  if (/\.(js|css|json)$/.test(name)) write(`${STATIC}/${name}.gz`, gzipSync(contents));
  write(`${STATIC}/${name}`, contents);
}
for (const name of ["index.html", "docs.html"]) {
  write(`dist/${name}`, String(read(`src/${name}`)).replace(/static\/(\w+)\.(\w+)/g, digested));
}
for (const name of fs.readdirSync(STATIC)) {
  if (!files.has(name.replace(/\.gz$/, ""))) fs.rmSync(`${STATIC}/${name}`, { force: true });
}

function add(name, contents) {
  const digest = createHash("sha256").update(contents).digest("hex").slice(0, 8);
  files.set(name.replace(".", `-${digest}.`), contents);
}

function digested(_, stem, extension) {
  const fits = (name) => name.startsWith(`${stem}-`) && name.endsWith(`.${extension}`);
  return `static/${[...files.keys()].find(fits)}`;
}

function write(name, contents) {
  const partial = `dist/partial-${process.pid}`;
  fs.writeFileSync(partial, contents);
  fs.renameSync(partial, name);
}

/** The notices of every package in the bundles, which their licences ask to be passed on. */
function licences() {
  const folderOf = (input) => input.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0];
  const folders = new Set(Object.keys(metafile.inputs).map(folderOf).filter(Boolean));
  const isNotice = (name) => /^(licen[sc]e|notice)|ui-bundle\.js\.licen[sc]e/i.test(name);
  const noticesIn = (folder) =>
    fs
      .readdirSync(folder)
      .filter(isNotice)
      .map(
        (name) => `==== ${folder.slice("node_modules/".length)}\n\n${read(`${folder}/${name}`)}`,
      );
  return [...folders].sort().flatMap(noticesIn).join("\n\n");
}
