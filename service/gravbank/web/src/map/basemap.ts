// Creates the one MapLibre map. It moves from view to view, so the page has one WebGL context.

import {
  addProtocol,
  MapLibreMap,
  NavigationControl,
  type RequestParameters,
  ScaleControl,
  setWorkerUrl,
  type VectorTileSource,
} from "maplibre-gl";
import { authHeaders, urlOf } from "../api/client";
import type { CoastAnswer, CoastRequest } from "./coasts.worker";
import { projection, quarterTurns } from "./projection";

/** From the bottom up. A layer goes just under the hidden layer of its level. */
export const LEVELS = ["ground", "under", "data", "over", "top"] as const;
export type Level = (typeof LEVELS)[number];

/** The outline of the land. It is shown only over a raster, which hides the land itself. */
export const SHORE_LAYER = "shore";

const SEA = "#0e2234";
let opened: Promise<MapLibreMap> | undefined;

export const openMap = () => (opened ??= create());

async function create(): Promise<MapLibreMap> {
  setWorkerUrl(workerUrl("map-worker"));
  const container = document.createElement("div");
  container.className = "canvas";
  const map = new MapLibreMap({
    container,
    style: {
      version: 8,
      sources: {},
      layers: [
        { id: "sea", type: "background", paint: { "background-color": SEA } },
        ...LEVELS.map(
          (id) => ({ id, type: "background", layout: { visibility: "none" } }) as const,
        ),
      ],
    },
    maxZoom: 16,
    maxPitch: 0,
    dragRotate: false,
    trackResize: false,
    attributionControl: false,
    transformRequest: tileRequest,
  });
  map.keyboard.disableRotation();
  map.touchZoomRotate.disableRotation();
  map.addControl(new NavigationControl({ showCompass: false }), "top-right");
  map.addControl(new ScaleControl(), "bottom-right");
  await map.once("style.load");
  addCoasts(map);
  return map;
}

const workerUrl = (name: string) =>
  urlOf(document.querySelector<HTMLMetaElement>(`meta[name=${name}]`)!.content);

/** A tile URL may end in `#` and a JSON body, since a polygon can be too long for a query. */
function tileRequest(address: string): RequestParameters {
  if (!address.startsWith(urlOf("v1/"))) return { url: address };
  const [url, body] = address.split("#");
  if (!body) return { url, headers: authHeaders() };
  const headers = { ...authHeaders(), "Content-Type": "application/json" };
  return { url, headers, method: "POST", body: decodeURIComponent(body) };
}

/** Draw land and borders. */
function addCoasts(map: MapLibreMap): void {
  const source = "coasts";
  const tiles = () => [`coasts://${quarterTurns()}/{z}/{x}/{y}`];
  addCoastProtocol();
  map.addSource(source, { type: "vector", tiles: tiles(), maxzoom: 10 });
  map.addLayer(
    {
      id: "land",
      source,
      "source-layer": source,
      type: "fill",
      filter: ["has", "land"],
      paint: { "fill-color": "#2f3f4c" },
    },
    "ground",
  );
  map.addLayer(
    {
      id: "borders",
      source,
      "source-layer": source,
      type: "line",
      filter: ["has", "border"],
      paint: { "line-color": "#485b6a", "line-width": 0.7 },
    },
    "under",
  );
  map.addLayer(
    {
      id: SHORE_LAYER,
      source,
      "source-layer": source,
      type: "line",
      filter: ["has", "land"],
      layout: { visibility: "none" },
      paint: { "line-color": "#7d8b97", "line-width": 0.7 },
    },
    "under",
  );
  projection.subscribe(() => map.getSource<VectorTileSource>(source)!.setTiles(tiles()));
}

/** Have a worker answer for the tiles at `coasts://`. */
function addCoastProtocol(): void {
  const worker = new Worker(workerUrl("coast-worker"), { type: "module" });
  const waiting = new Map<number, (answer: CoastAnswer) => void>();
  let count = 0;
  worker.addEventListener("message", ({ data }: MessageEvent<CoastAnswer>) => {
    waiting.get(data.id)!(data);
    waiting.delete(data.id);
  });
  const failed = new Promise<CoastAnswer>((resolve) =>
    worker.addEventListener("error", () => resolve({ id: -1, error: "the coasts" })),
  );
  addProtocol("coasts", async ({ url }) => {
    const request: CoastRequest = { id: count++, tile: url.split("/").slice(-4).map(Number) };
    const answered = new Promise<CoastAnswer>((resolve) => waiting.set(request.id, resolve));
    worker.postMessage(request);
    const answer = await Promise.race([answered, failed]);
    if ("error" in answer) throw new Error(answer.error);
    return answer;
  });
}
