// Layers that are on the map for as long as their component is shown.

import type { FeatureCollection } from "geojson";
import type {
  CircleLayerSpecification,
  ColorReliefLayerSpecification,
  FillLayerSpecification,
  GeoJSONSource,
  HillshadeLayerSpecification,
  LineLayerSpecification,
  MapMouseEvent,
  SourceSpecification,
} from "maplibre-gl";
import { useLayoutEffect, useMemo } from "preact/hooks";
import { type Query, queryString, urlOf, v1 } from "../api/client";
import type { Level } from "./basemap";
import { useMap } from "./context";
import { featuresOnMap, isPolar, projection } from "./projection";

type Styling<Layer> = Omit<Layer, "id" | "source">;
export type Style =
  | Styling<LineLayerSpecification>
  | Styling<CircleLayerSpecification>
  | Styling<FillLayerSpecification>
  | Styling<HillshadeLayerSpecification>
  | Styling<ColorReliefLayerSpecification>;

export const ROUND = { "line-cap": "round", "line-join": "round" } as const;
const MAX_TILE_ZOOM = 14;
const HIT_RADIUS_PX = 6;
let sourceCount = 0;

/** Draw GeoJSON. Returns the source's id, for `featureAt`. */
export function useShapes(data: FeatureCollection, level: Level, styles: Style[]): string {
  const map = useMap();
  const id = useSource({ type: "geojson", data: { ...data, features: [] } }, level, styles);
  useLayoutEffect(
    () => void map.getSource<GeoJSONSource>(id)!.setData(featuresOnMap(data)),
    [id, data],
  );
  return id;
}

/** Draw one of the bank's sets of vector tiles. Returns the source's id, for `featureAt`. */
export function useTiles(set: string, query: Query, level: Level, styles: Style[]): string {
  const all = { ...query, ...projectionQuery() };
  // A polygon goes in a body: see `tileRequest`.
  const options = query.polygon ? `#${encodeURIComponent(JSON.stringify(all))}` : queryString(all);
  const template = `${urlOf(v1`tiles/${set}`)}/{z}/{x}/{y}.mvt${options}`;
  return useSource({ type: "vector", tiles: [template], maxzoom: MAX_TILE_ZOOM }, level, styles);
}

/** What a request for tiles says of the projection. */
export const projectionQuery = () => (isPolar() ? { projection: projection.value } : {});

/** The properties of the topmost feature under the pointer: of this source, or of the bank's tiles. */
export function featureAt<T>({ target, point: { x, y } }: MapMouseEvent, source?: string) {
  const wanted = (id: string) =>
    id.startsWith(source ? `${source}/` : "source-") &&
    (source || target.getLayer(id)!.sourceLayer);
  const layers = target.getLayersOrder().filter(wanted);
  for (const reach of [1, HIT_RADIUS_PX]) {
    const [found] = target.queryRenderedFeatures(
      [
        [x - reach, y - reach],
        [x + reach, y + reach],
      ],
      { layers },
    );
    if (found) return found.properties as T;
  }
}

/** Draw any source. Returns its id. */
export function useSource(source: SourceSpecification, level: Level, styles: Style[]): string {
  const map = useMap();
  const id = useMemo(() => `source-${sourceCount++}`, [JSON.stringify(source)]);
  const clear = () => {
    for (const layer of map.getLayersOrder())
      if (layer.startsWith(`${id}/`)) map.removeLayer(layer);
  };
  useLayoutEffect(() => {
    map.addSource(id, source);
    return () => {
      clear();
      map.removeSource(id);
    };
  }, [id]);
  useLayoutEffect(() => {
    styles.forEach((style, index) =>
      map.addLayer({ ...style, id: `${id}/${index}`, source: id }, level),
    );
    return clear;
  }, [id, JSON.stringify(styles)]);
  return id;
}
