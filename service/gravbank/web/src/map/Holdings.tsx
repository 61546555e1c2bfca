// The bank's tracks and stations, from its vector tiles.

import type { ExpressionSpecification, MapMouseEvent } from "maplibre-gl";
import type { Query } from "../api/client";
import { go, useChoice } from "../state/address";
import { useAdjustment } from "../ui/choosers";
import { Segments, Select } from "../ui/controls";
import { signed, withUnit } from "../ui/text";
import { featureAt, ROUND, type Style, useTiles } from "./layers";
import { Legend } from "./Legend";
import { useMapEvent } from "./MapView";
import { age, diverging, quality, type Scale } from "./scales";
import { Tip } from "./Tip";

interface Piece {
  source: string;
  free_air_mgal?: number;
  year?: number;
  grade?: string;
}

const LIMITS_MGAL = ["100", "10", "25", "50", "200"] as const;
const COLOURINGS = [
  ["anomaly", "Anomaly"],
  ["age", "Age"],
  ["quality", "Quality"],
] as const;
const FAINT = "#3d566b";

interface Props {
  /** Colour this source alone, and draw the rest faintly. */
  only?: string;
  /** Name what is under the pointer, and open it on a click. */
  interactive?: boolean;
}

export function Holdings({ only, interactive }: Props) {
  const [adjustment] = useAdjustment();
  const { scale, controls } = useColouring();
  const own: ExpressionSpecification = ["==", ["get", "source"], only ?? ""];
  const styles = only
    ? [...stylesOf(FAINT, ["!", own], 0.7), ...stylesOf(scale.expression, own, 1.5)]
    : stylesOf(scale.expression);
  const sources = useHoldingTiles({ adjustment }, styles);
  const pieceAt = (event: MapMouseEvent) =>
    interactive ? featureAt<Piece>(event, ...sources) : undefined;
  useMapEvent("click", (event) => {
    const piece = pieceAt(event);
    if (piece) go(["sources", piece.source], adjustment === "published" ? {} : { adjustment });
  });
  return (
    <>
      <Legend scale={scale}>{controls}</Legend>
      <Tip describe={(event) => describe(pieceAt(event))} />
    </>
  );
}

/** The same as a faint background to something else. */
export function Backdrop({ without = "" }: { without?: string }) {
  const [adjustment] = useAdjustment();
  useHoldingTiles({ adjustment }, stylesOf(FAINT, ["!=", ["get", "source"], without], 0.7));
  return null;
}

function useHoldingTiles(query: Query, styles: Style[]): string[] {
  const circles = styles.filter((style) => style.type === "circle");
  return [useTiles("sea", query, "data", styles), useTiles("land", query, "data", circles)];
}

function useColouring() {
  const [colour, setColour] = useChoice(
    "colour",
    COLOURINGS.map(([name]) => name),
  );
  const [limit, setLimit] = useChoice("limit", LIMITS_MGAL);
  const anomaly = () => diverging("Free-air anomaly, mGal", "free_air_mgal", Number(limit));
  const scale: Scale = { anomaly, age, quality }[colour]();
  const limits = LIMITS_MGAL.toSorted((a, b) => +a - +b).map((each) => [each, `±${each}`] as const);
  const controls = (
    <>
      <Segments label="Colour by" value={colour} onChange={setColour} choices={COLOURINGS} />
      {colour === "anomaly" && (
        <Select bare label="Range of colours" value={limit} onChange={setLimit} choices={limits} />
      )}
    </>
  );
  return { scale, controls };
}

function stylesOf(
  colour: string | ExpressionSpecification,
  filter: ExpressionSpecification | true = true,
  weight = 1,
): Style[] {
  const grown = (far: number, near: number): ExpressionSpecification => [
    "interpolate",
    ["linear"],
    ["zoom"],
    1,
    far * weight,
    10,
    near * weight,
  ];
  return [
    {
      type: "line",
      "source-layer": "tracks",
      filter,
      layout: ROUND,
      paint: { "line-color": colour, "line-width": grown(1, 3.4) },
    },
    {
      type: "circle",
      "source-layer": "points",
      filter,
      paint: { "circle-color": colour, "circle-radius": grown(1.5, 4.5) },
    },
  ];
}

function describe(piece: Piece | undefined): string[] | undefined {
  if (!piece) return undefined;
  const about = [piece.year, piece.grade && `grade ${piece.grade}`].filter(Boolean).join(", ");
  return [piece.source, `Free-air ${withUnit(signed(piece.free_air_mgal, 1))}`, about];
}
