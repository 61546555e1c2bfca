// What the pointer and the keys do on a cruise's charts.

import { clamp } from "../../map/geometry";
import type { Gestures } from "../../plot/Chart";
import { bisect, indicesIn, type Range } from "../../plot/range";
import type { Bench } from "./bench";

export const KEYS =
  "Arrows move along the track, Shift and arrows choose points, + and − zoom, 0 shows all.";
const ZOOM_PER_WHEEL_PX = 0.002;
const STEPS: Record<string, number> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -50,
  PageDown: 50,
  Home: -Infinity,
  End: Infinity,
};
const ZOOMS: Record<string, number> = { "+": 0.5, "=": 0.5, "-": 2, "0": Infinity };

/** A drag chooses points for someone who may flag them, and zooms for anyone else. */
export function gesturesOf(bench: Bench, choosing: boolean): Gestures {
  const { values } = bench.axis;
  const [low, high] = bench.view;
  function nearestTo(x: number): number {
    const after = Math.min(bisect(values, x), values.length - 1);
    return after > 0 && x - values[after - 1] < values[after] - x ? after - 1 : after;
  }
  return {
    onHover: (spot) => bench.cursor.set(spot && nearestTo(spot.x)),
    onClick: ({ x }) => bench.choose([nearestTo(x), nearestTo(x)]),
    onDrag(range) {
      const [first, last] = indicesIn(values, range);
      if (choosing) bench.choose(first <= last ? [first, last] : undefined);
      else bench.setView((range[0] + range[1]) / 2, range[1] - range[0]);
    },
    onWheel({ x, xPerPx }, event) {
      event.preventDefault();
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (sideways)
        bench.setView((low + high) / 2 + (event.deltaX + event.deltaY) * xPerPx, high - low);
      else zoom(bench, x, Math.exp(event.deltaY * ZOOM_PER_WHEEL_PX));
    },
  };
}

export function onKey(bench: Bench, event: KeyboardEvent): void {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const { values } = bench.axis;
  const [low, high] = bench.view;
  const at =
    bench.cursor.value ?? bench.chosen?.[1] ?? Math.min(bisect(values, low), values.length - 1);
  if (event.key in STEPS) {
    const next = clamp(at + STEPS[event.key], 0, values.length - 1);
    bench.cursor.set(next);
    if (event.shiftKey) bench.choose((chosen) => extended(chosen, at, next));
    if (values[next] < low || values[next] > high) bench.setView(values[next], high - low);
  } else if (event.key in ZOOMS) bench.setView(values[at], (high - low) * ZOOMS[event.key]);
  else if (event.key === "Enter") bench.choose([at, at]);
  else if (event.key === "Escape") bench.choose(undefined);
  else return;
  event.preventDefault();
}

/** Zoom so that `x` stays where it is. */
function zoom(bench: Bench, x: number, factor: number): void {
  const [low, high] = bench.view;
  bench.setView(x + ((low + high) / 2 - x) * factor, (high - low) * factor);
}

/** Move the end of the choice that the cursor is on, or begin a new choice. */
function extended(chosen: Range | undefined, at: number, next: number): Range {
  const anchor = chosen?.includes(at) ? chosen[0] + chosen[1] - at : at;
  return [Math.min(anchor, next), Math.max(anchor, next)];
}
