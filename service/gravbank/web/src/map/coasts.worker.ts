// A worker that cuts land and borders from Natural Earth, as packed by world-atlas, into vector
// tiles. Decoding the finer outlines takes long enough to freeze the page if it were done there.

import { GeoJSONVT } from "@maplibre/geojson-vt";
import { fromGeojsonVt } from "@maplibre/vt-pbf";
import type { FeatureCollection, MultiPolygon, Position } from "geojson";
import { feature as decode, mesh } from "topojson-client";
import { closed, collection, feature, nearest, turned, unwrapped } from "./geometry";

import fine from "world-atlas/countries-10m.json";
import coarse from "world-atlas/countries-50m.json";

export interface CoastRequest {
  id: number;
  /** The globe's quarter turns, which is -1, 0 or 1, and the tile's zoom, x and y. */
  tile: number[];
}
export type CoastAnswer = { id: number } & ({ data: ArrayBuffer } | { error: string });
type Topology = Parameters<typeof mesh>[0];

/** The 1:10 million outlines are fetched only for someone who zooms in this far. */
const FINE_ZOOM = 6;
const EXTENT = 8192;
const UNITS_PER_PX = EXTENT / 512;

/** The outlines of each scale, in the projection that was last asked for. */
const cut = new Map<string, { turns: number; tiles: Promise<GeoJSONVT> }>();

addEventListener("message", async ({ data: { id, tile } }: MessageEvent<CoastRequest>) => {
  const [turns, zoom, x, y] = tile;
  const path = zoom < FINE_ZOOM ? coarse : fine;
  try {
    if (cut.get(path)?.turns !== turns) cut.set(path, { turns, tiles: tilesOf(path, turns) });
    const coasts = (await cut.get(path)!.tiles).getTile(zoom, x, y) ?? { features: [] };
    const { buffer } = fromGeojsonVt({ coasts }, { version: 2, extent: EXTENT }).slice();
    postMessage({ id, data: buffer } satisfies CoastAnswer, { transfer: [buffer] });
  } catch (error) {
    cut.delete(path);
    postMessage({ id, error: `the coasts (${error})` } satisfies CoastAnswer);
  }
});

async function tilesOf(path: string, turns: number): Promise<GeoJSONVT> {
  const topology = await (await fetch(new URL(path, import.meta.url))).json();
  const shapes = shapesOf(topology, (position) => turned(position, turns));
  const [tolerance, buffer] = [0.6 * UNITS_PER_PX, 128 * UNITS_PER_PX];
  return new GeoJSONVT(shapes, { extent: EXTENT, indexMaxZoom: 0, tolerance, buffer });
}

function shapesOf(topology: Topology, toMap: (position: Position) => Position): FeatureCollection {
  const { land, countries } = topology.objects;
  const [{ geometry }] = (decode(topology, land) as FeatureCollection<MultiPolygon>).features;
  const borders = mesh(topology, countries as Parameters<typeof mesh>[1], (a, b) => a !== b);
  // The file is drawn on the sphere, so its rings step across the antimeridian.
  const polygons = geometry.coordinates.map((rings) => {
    const [outer, ...holes] = rings.map((ring) => closed(ring.map(toMap)));
    const middle = outer.reduce((sum, [longitude]) => sum + longitude, 0) / outer.length;
    const inside = holes.map((hole) => hole.map(([x, y]) => [nearest(x, middle), y]));
    return feature({ type: "Polygon", coordinates: [outer, ...inside] }, { land: true });
  });
  const lines = borders.coordinates.map((line) => unwrapped(line.map(toMap)));
  return collection([
    ...polygons,
    feature({ type: "MultiLineString", coordinates: lines }, { border: true }),
  ]);
}
