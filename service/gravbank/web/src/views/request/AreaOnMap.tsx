// The chosen area, outlined on the map.

import type { MultiPolygon, Polygon, Position } from "geojson";
import { useEffect, useMemo, useRef } from "preact/hooks";
import type { Box } from "../../api/types";
import { frame } from "../../map/camera";
import {
  boxOfPoints,
  closed,
  collection,
  densified,
  feature,
  nearest,
  ringOf,
} from "../../map/geometry";
import { ROUND, type Style, useShapes } from "../../map/layers";
import { useMap } from "../../map/MapView";
import { MARKED } from "../../map/scales";
import type { Selection } from "./selection";

type Outline = Polygon | MultiPolygon;

export const AREA_STYLES: Style[] = [
  {
    type: "fill",
    filter: ["==", ["geometry-type"], "Polygon"],
    paint: { "fill-color": "#5fa3e6", "fill-opacity": 0.07 },
  },
  { type: "line", layout: ROUND, paint: { "line-color": "#0e2234", "line-width": 5 } },
  { type: "line", layout: ROUND, paint: { "line-color": MARKED, "line-width": 2 } },
];

export function AreaOnMap({ selection, outline }: { selection: Selection; outline?: Outline }) {
  const map = useMap();
  const { box, polygon } = selection;
  const drawn = JSON.stringify([box, polygon]);
  const shapes = useMemo(() => {
    const rings = [box && ringOf(box), polygon && densified(closed(polygon))];
    const own = rings.map(
      (ring): Outline | undefined => ring && { type: "Polygon", coordinates: [ring] },
    );
    return collection([...own, outline].filter((each) => !!each).map((each) => feature(each)));
  }, [drawn, outline]);
  useShapes(shapes, "over", AREA_STYLES);

  // Bring a newly chosen area into view. The one that the view opened with is the camera's affair.
  const chosen = JSON.stringify([drawn, selection.query.country]);
  const opened = useRef(chosen);
  useEffect(() => {
    if (chosen === opened.current) return;
    opened.current = "";
    const bounds = boxOfArea(selection, outline);
    if (!bounds) return;
    const seen = ringOf(bounds).every(([x, y]) =>
      map.getBounds().contains([nearest(x, map.getCenter().lng), y]),
    );
    if (outline || !seen) frame(map, bounds);
  }, [shapes]);
  return null;
}

/** The box to look at, unless the area is not on the globe. */
export function boxOfArea({ box, polygon }: Selection, outline?: Outline): Box | undefined {
  const points = polygon ?? (outline && mainlandOf(outline));
  const found = box ?? (points && boxOfPoints(points));
  return found && Math.max(Math.abs(found[1]), Math.abs(found[3])) <= 90 ? found : undefined;
}

/** The outer rings of a country, without the small far islands that would shrink it to a speck. */
function mainlandOf(outline: Outline): Position[] {
  const parts = outline.type === "Polygon" ? [outline.coordinates] : outline.coordinates;
  const longest = Math.max(...parts.map(([ring]) => ring.length));
  return parts.flatMap(([ring]) => (ring.length > longest / 10 ? ring : []));
}
