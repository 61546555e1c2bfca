// Shapes on a map that repeats east and west. Longitudes may run on past 180 to stay in one piece.

import type { Feature, FeatureCollection, Geometry, Position } from "geojson";
import type { Box } from "../api/types";

const EARTH_RADIUS_KM = 6371.0088;
const RADIANS = Math.PI / 180;
/** Web Mercator ends here. */
export const MAX_LATITUDE = 85.05;
export const WORLD: Box = [-180, -60, 180, 72];

/** The copy of a longitude that is nearest to another. */
export const nearest = (longitude: number, to: number) =>
  longitude - 360 * Math.round((longitude - to) / 360);

export const wrapped = (longitude: number) =>
  Math.abs(longitude) <= 180 ? longitude : nearest(longitude, 0);

export const clamp = (value: number, low: number, high: number) =>
  Math.min(high, Math.max(low, value));

/** A line whose every step takes the shorter way round the world, as the bank's polygons do. */
export function unwrapped(line: Position[]): Position[] {
  let last = line[0]?.[0];
  return line.map(([longitude, latitude]) => [(last = nearest(longitude, last)), latitude]);
}

/** An unwrapped ring. One that goes round the world is closed by way of the nearer pole. */
export function closed(ring: Position[]): Position[] {
  const line = unwrapped(ring);
  const [first, last] = [line[0], line.at(-1)!];
  if (Math.abs(first[0] - last[0]) < 180) return line;
  const pole = first[1] < 0 ? -90 : 90;
  return [...line, [last[0], pole], [first[0], pole], first];
}

/** Give the globe a quarter turn about the axis through 90°E. `turns` is 1, -1, or 0 for none. */
export function turned([longitude, latitude]: Position, turns: number): [number, number] {
  if (!turns) return [longitude, latitude];
  const radius = Math.cos(latitude * RADIANS);
  const [x, y] = [radius * Math.cos(longitude * RADIANS), radius * Math.sin(longitude * RADIANS)];
  const z = Math.sin(latitude * RADIANS);
  return [Math.atan2(y, turns * z) / RADIANS, Math.asin(-turns * x) / RADIANS];
}

/** Edges are straight in longitude and latitude, which makes them curves on this map. */
export function densified(line: Position[], parts = 24): Position[] {
  return line.flatMap(([x, y], index) => {
    const [x0, y0] = line[index - 1] ?? [x, y];
    const steps = Array.from({ length: index ? parts : 1 }, (_, step) => (step + 1) / parts);
    return steps.map((t) => [x0 + t * (x - x0), y0 + t * (y - y0)]);
  });
}

export function ringOf([west, south, east, north]: Box): Position[] {
  const end = east < west ? east + 360 : east;
  return [
    [west, south],
    [end, south],
    [end, north],
    [west, north],
    [west, south],
  ];
}

/** The narrowest box round some boxes, found from the widest gap between them. */
export function boxAround(boxes: Box[]): Box | undefined {
  if (!boxes.length) return undefined;
  const spans = boxes.map(([w, , e]) => [w, e < w ? e + 360 : e]).sort((a, b) => a[0] - b[0]);
  let reach = spans.reduce((most, [, east]) => Math.max(most, east), -Infinity) - 360;
  let [west, east, widest] = [-180, 180, 0];
  for (const [start, end] of spans) {
    if (start - reach > widest) [west, east, widest] = [start, reach + 360, start - reach];
    reach = Math.max(reach, end);
  }
  const south = boxes.reduce((least, box) => Math.min(least, box[1]), 90);
  const north = boxes.reduce((most, box) => Math.max(most, box[3]), -90);
  return [west, south, east, north];
}

export const boxOfPoints = (points: Position[]) =>
  boxAround(points.map(([x, y]): Box => [wrapped(x), y, wrapped(x), y]));

/** The great-circle distance, by the haversine formula. */
export function distanceKm([x1, y1]: Position, [x2, y2]: Position): number {
  const haversine = (degrees: number) => Math.sin((degrees * RADIANS) / 2) ** 2;
  const across = Math.cos(y1 * RADIANS) * Math.cos(y2 * RADIANS) * haversine(x2 - x1);
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.sqrt(haversine(y2 - y1) + across));
}

export const feature = (geometry: Geometry, properties = {}): Feature => ({
  type: "Feature",
  geometry,
  properties,
});

export const point = (coordinates: Position, properties = {}) =>
  feature({ type: "Point", coordinates }, properties);

export const collection = (features: Feature[]): FeatureCollection => ({
  type: "FeatureCollection",
  features,
});

/** A box with a margin of this many degrees. */
export function widened([west, south, east, north]: Box, margin: number): Box {
  const end = east < west ? east + 360 : east;
  return [west - margin, Math.max(south - margin, -90), end + margin, Math.min(north + margin, 90)];
}
