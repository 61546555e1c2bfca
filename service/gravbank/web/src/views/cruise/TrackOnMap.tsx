// A cruise on the map: its track, the stretch that the charts show, its flags and its crossovers.

import type { Position } from "geojson";
import { useEffect, useMemo } from "preact/hooks";
import { reveal, useCameraMoves } from "../../map/camera";
import { collection, feature, nearest, point } from "../../map/geometry";
import { featureAt, ROUND, type Style, useShapes } from "../../map/layers";
import { useMap, useMapEvent } from "../../map/MapView";
import { pointAt } from "../../map/picking";
import { MARKED } from "../../map/scales";
import { Tip } from "../../map/Tip";
import { indicesIn } from "../../plot/range";
import { useCell } from "../../state/cell";
import { signed } from "../../ui/text";
import { DOUBTFUL } from "../source/decisions";
import type { Bench } from "./bench";
import type { Crossing } from "./crossings";
import { linesOf, positionOf, type Profile } from "./profile";

const CROSSING_ZOOM = 7;
/** A halo is redrawn at every zoom of the charts, and is too wide to show finer detail. */
const HALO_POINTS = 2000;

const lines = (coordinates: Position[][]) =>
  collection([feature({ type: "MultiLineString", coordinates })]);
const stroke = (colour: string, width: number, opacity = 1): Style[] => [
  {
    type: "line",
    layout: ROUND,
    paint: { "line-color": colour, "line-width": width, "line-opacity": opacity },
  },
];

export function TrackOnMap({ bench, validity }: { bench: Bench; validity: Float64Array }) {
  const { profile, axis, rested, cursor, chosen } = bench;
  const map = useMap();
  useShapes(
    useMemo(() => lines(linesOf(profile)), [profile]),
    "under",
    stroke("#9fb2c2", 1),
  );
  const stretch = useMemo(
    () => lines(rested ? linesOf(profile, indicesIn(axis.values, rested), HALO_POINTS) : []),
    [axis, `${rested}`],
  );
  useShapes(stretch, "under", stroke("#5d7f9c", 13));
  useShapes(
    useMemo(() => lines(chosen ? linesOf(profile, chosen, HALO_POINTS) : []), [chosen]),
    "under",
    stroke("#fff", 8),
  );
  const flagged = useMemo(() => {
    const coordinates = [...validity.keys()]
      .filter((index) => validity[index] >= DOUBTFUL)
      .map((index) => positionOf(profile, index));
    return collection([feature({ type: "MultiPoint", coordinates })]);
  }, [validity]);
  useShapes(flagged, "over", [
    { type: "circle", paint: { "circle-color": MARKED, "circle-radius": 2.2 } },
  ]);

  useMapEvent("mousemove", (event) => cursor.set(pointAt(profile, event)));
  useMapEvent("click", (event) => {
    const index = pointAt(profile, event);
    if (index === undefined || event.defaultPrevented) return;
    bench.choose([index, index]);
    bench.show([index, index]);
  });
  useEffect(() => {
    if (!chosen) return;
    reveal(map, positionOf(profile, (chosen[0] + chosen[1]) >> 1));
  }, [chosen]);
  return (
    <>
      <Ship bench={bench} />
      <p class="map-key">
        <i class="dot" style={{ color: MARKED }} /> Flagged <i class="ring" /> Crossover, by misfit
      </p>
    </>
  );
}

/** The point at the cursor. It is no layer, so that following the pointer redraws no map. */
function Ship({ bench: { profile, cursor, chosen } }: { bench: Bench }) {
  const map = useMap();
  const at = useCell(cursor) ?? chosen?.[0];
  useCameraMoves(map);
  if (at === undefined) return null;
  const [longitude, latitude] = positionOf(profile, at);
  const { x, y } = map.project([nearest(longitude, map.getCenter().lng), latitude]);
  return <div class="ship" style={{ left: `${x}px`, top: `${y}px` }} />;
}

export function CrossingsOnMap({
  crossings,
  onOpen,
}: {
  crossings?: Crossing[];
  onOpen: (crossing: Crossing) => void;
}) {
  const points = useMemo(
    () =>
      collection(
        (crossings ?? []).map((each, place) =>
          point(each.position, { place, size: Math.abs(each.after) }),
        ),
      ),
    [crossings],
  );
  const source = useShapes(points, "over", [
    {
      type: "circle",
      paint: {
        "circle-opacity": 0,
        "circle-radius": ["interpolate", ["linear"], ["sqrt", ["get", "size"]], 0, 1.5, 7, 11],
        "circle-stroke-color": "#fff",
        "circle-stroke-opacity": 0.8,
        "circle-stroke-width": 1,
      },
    },
  ]);
  const under = (event: Parameters<typeof featureAt>[0]) =>
    crossings?.[featureAt<{ place: number }>(event, source)?.place ?? -1];
  useMapEvent("click", (event) => {
    const found = under(event);
    if (!found) return;
    event.preventDefault();
    onOpen(found);
  });
  const describe = (found?: Crossing) =>
    found && [
      `Crossover with ${found.external ? found.other : "itself"}`,
      `${signed(found.before, 1)} before, ${signed(found.after, 1)} mGal after`,
    ];
  return <Tip describe={(event) => describe(under(event))} />;
}

/** The open crossover, with the track of the other cruise. */
export function CrossingOnMap({ crossing, other }: { crossing: Crossing; other?: Profile }) {
  const map = useMap();
  useEffect(() => reveal(map, crossing.position, CROSSING_ZOOM), [crossing.number]);
  useShapes(
    useMemo(() => lines(other ? linesOf(other) : []), [other]),
    "over",
    stroke("#f2b950", 2, 0.95),
  );
  const ring = {
    "circle-opacity": 0,
    "circle-radius": 14,
    "circle-stroke-color": "#f2b950",
    "circle-stroke-width": 2,
  };
  useShapes(
    useMemo(() => collection([point(crossing.position)]), [crossing]),
    "top",
    [{ type: "circle", paint: ring }],
  );
  return null;
}
