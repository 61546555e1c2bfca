// Finding the point of a source that is under the pointer.

import type { MapMouseEvent } from "maplibre-gl";
import { nearest } from "./geometry";

export interface Placed {
  longitude: Float64Array;
  latitude: Float64Array;
}

const REACH_PX = 10;

/** The index of the nearest point within reach, if there is one. */
export function pointAt({ longitude, latitude }: Placed, { target, point, lngLat }: MapMouseEvent) {
  const corner = target.unproject([point.x + REACH_PX, point.y + REACH_PX]);
  const [across, up] = [corner.lng - lngLat.lng, lngLat.lat - corner.lat];
  let found: number | undefined;
  let least = 1;
  for (let index = 0; index < latitude.length; index++) {
    const y = (latitude[index] - lngLat.lat) / up;
    if (Math.abs(y) > 1) continue;
    const x = (nearest(longitude[index], lngLat.lng) - lngLat.lng) / across;
    if (x * x + y * y < least) [found, least] = [index, x * x + y * y];
  }
  return found;
}
