// The one MapLibre map. It moves from view to view, so the page holds a single WebGL context.

import { MapLibreMap, NavigationControl, ScaleControl, setWorkerUrl } from "maplibre-gl";
import { authorisation, urlOf } from "../api/client";
import { addCoasts } from "./coasts";

/** From the bottom up. A layer goes just under the hidden layer of its level. */
export const LEVELS = ["ground", "under", "data", "over", "top"] as const;
export type Level = (typeof LEVELS)[number];

const SEA = "#0e2234";
let opened: Promise<MapLibreMap> | undefined;

export const openMap = () => (opened ??= create());

async function create(): Promise<MapLibreMap> {
  setWorkerUrl(urlOf(document.querySelector<HTMLMetaElement>("meta[name=map-worker]")!.content));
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
    transformRequest: (url) => ({
      url,
      headers: url.startsWith(urlOf("v1/")) ? authorisation() : {},
    }),
  });
  map.keyboard.disableRotation();
  map.touchZoomRotate.disableRotation();
  map.addControl(new NavigationControl({ showCompass: false }), "top-right");
  map.addControl(new ScaleControl(), "bottom-right");
  await map.once("style.load");
  addCoasts(map);
  return map;
}
