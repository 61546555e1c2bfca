// The map's projection: Web Mercator, or a view of one pole.
//
// MapLibre draws only Web Mercator, which ends at 85.05°. A polar view therefore turns the globe
// until the pole lies at 0°, 0°, which makes it a transverse Mercator. "Map coordinates" are the
// longitude and latitude on the turned globe. The server turns its tiles in the same way.

import { signal } from "@preact/signals";
import type { FeatureCollection, Geometry, Position } from "geojson";
import type { Box } from "../api/types";
import { closed, collection, turned, unwrapped } from "./geometry";

export const PROJECTIONS = [
  ["mercator", "World"],
  ["north", "Arctic"],
  ["south", "Antarctic"],
] as const;
export type Projection = (typeof PROJECTIONS)[number][0];

export const projection = signal<Projection>("mercator");
export const isPolar = () => projection.value !== "mercator";
/** How the globe is turned for this projection. */
export const quarterTurns = () => ({ mercator: 0, north: 1, south: -1 })[projection.value];

/** Web Mercator is of little use for an area that reaches beyond this latitude. */
const POLAR_LATITUDE = 82;

/** From longitude and latitude to map coordinates. */
export const toMap = (position: Position) => turned(position, quarterTurns());
export const fromMap = (position: Position) => turned(position, -quarterTurns());

/** The projection that shows a box best. A polar view is kept for a box in its hemisphere. */
export function projectionFor([, south, , north]: Box, current: Projection): Projection {
  if (south > 0 && (north > POLAR_LATITUDE || current === "north")) return "north";
  if (north < 0 && (south < -POLAR_LATITUDE || current === "south")) return "south";
  return "mercator";
}

/** Features in map coordinates. Only vertices are moved, so long edges must be densified first. */
export function featuresOnMap(data: FeatureCollection): FeatureCollection {
  if (!isPolar()) return data;
  return collection(data.features.map((each) => ({ ...each, geometry: onMap(each.geometry) })));
}

function onMap(geometry: Geometry): Geometry {
  const line = (positions: Position[]) => unwrapped(positions.map(toMap));
  const rings = (all: Position[][]) => all.map((ring) => closed(ring.map(toMap)));
  switch (geometry.type) {
    case "Point":
      return { ...geometry, coordinates: toMap(geometry.coordinates) };
    case "MultiPoint":
    case "LineString":
      return { ...geometry, coordinates: line(geometry.coordinates) };
    case "MultiLineString":
      return { ...geometry, coordinates: geometry.coordinates.map(line) };
    case "Polygon":
      return { ...geometry, coordinates: rings(geometry.coordinates) };
    case "MultiPolygon":
      return { ...geometry, coordinates: geometry.coordinates.map(rings) };
    case "GeometryCollection":
      return { ...geometry, geometries: geometry.geometries.map(onMap) };
  }
}
