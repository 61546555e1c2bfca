// A label that follows the pointer over the features of the map.

import type { MapMouseEvent } from "maplibre-gl";
import { useEffect, useState } from "preact/hooks";
import { useMap, useMapEvent } from "./MapView";

/** `describe` gives a title and further lines, or nothing where the pointer is on no feature. */
export function Tip({ describe }: { describe: (event: MapMouseEvent) => string[] | undefined }) {
  const map = useMap();
  const [tip, setTip] = useState<{ x: number; y: number; lines: string[] }>();
  useMapEvent("mousemove", (event) => {
    const lines = map.isMoving() ? undefined : describe(event);
    setTip(lines && { x: event.point.x, y: event.point.y, lines });
  });
  useMapEvent("mouseout", () => setTip(undefined));
  useEffect(() => {
    if (!tip) return;
    map.getCanvas().style.cursor = "pointer";
    return () => void (map.getCanvas().style.cursor = "");
  }, [!tip]);
  if (!tip) return null;
  const [title, ...rest] = tip.lines.filter(Boolean);
  const { clientWidth, clientHeight } = map.getContainer();
  const side = (near: boolean) => (near ? "12px" : "calc(-100% - 12px)");
  const translate = `${side(tip.x < clientWidth / 2)} ${side(tip.y < clientHeight / 2)}`;
  return (
    <div class="tip" style={{ left: `${tip.x}px`, top: `${tip.y}px`, translate }}>
      <strong>{title}</strong>
      {rest.map((line) => (
        <div>{line}</div>
      ))}
    </div>
  );
}
