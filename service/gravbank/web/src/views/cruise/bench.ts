// The state that a cruise's charts, map and panel share.

import { useEffect, useMemo, useState } from "preact/hooks";
import { fitted, type Range } from "../../plot/range";
import { setParams, useAddress, useChoice } from "../../state/address";
import { Cell } from "../../state/cell";
import { axesOf, type Profile } from "./profile";

export type Bench = ReturnType<typeof useBench>;

/** The closest zoom spans this many mean spacings, and a jump to a place shows this many points. */
const LEAST_SPACINGS = 4;
const CONTEXT_POINTS = 150;
const SETTLE_MS = 250;

export function useBench(profile: Profile) {
  const axes = useMemo(() => axesOf(profile), [profile]);
  const [name] = useChoice(
    "axis",
    axes.map((each) => each.name),
  );
  const axis = axes.find((each) => each.name === name)!;
  const { values, whole } = axis;

  // The range is kept here while the wheel turns, and goes to the address once it rests.
  const named = useAddress().params.get("range");
  const [moving, setMoving] = useState<Range>();
  useEffect(() => {
    if (!moving) return;
    const range =
      moving[1] - moving[0] >= whole[1] - whole[0]
        ? null
        : moving.map((end) => +end.toFixed(4)).join(",");
    const timer = setTimeout(() => (setParams({ range }), setMoving(undefined)), SETTLE_MS);
    return () => clearTimeout(timer);
  }, [moving]);
  const [low, high] = (named ?? "").split(",").map(Number);
  const rested: Range | undefined =
    high > low && low < whole[1] && high > whole[0] ? [low, high] : undefined;
  const view = moving ?? rested ?? whole;

  function setView(middle: number, width: number) {
    const least = (LEAST_SPACINGS * (whole[1] - whole[0])) / profile.length;
    setMoving(fitted(middle, Math.max(width, least), whole));
  }
  /** Bring a run of points into view, with some of the track on either side. */
  function show([first, last]: Range) {
    const margin = Math.max(CONTEXT_POINTS / 2, Math.ceil((last - first) / 4));
    const [from, to] = [
      values[Math.max(0, first - margin)],
      values[Math.min(profile.length - 1, last + margin)],
    ];
    setView(
      (values[first] + values[last]) / 2,
      Math.max(to - from, 1.2 * (values[last] - values[first])),
    );
  }
  function setAxis(next: string) {
    setMoving(undefined);
    setParams({ axis: next === axes[0].name ? null : next, range: null });
  }

  /** The index of the point under the pointer, on the map or on a chart. */
  const cursor = useMemo(() => new Cell<number | undefined>(undefined), [profile]);
  /** The first and last index of the chosen points. */
  const [chosen, choose] = useState<Range>();
  const zoomed = view[1] - view[0] < whole[1] - whole[0];
  return {
    profile,
    axes,
    axis,
    setAxis,
    view,
    rested,
    zoomed,
    setView,
    show,
    cursor,
    chosen,
    choose,
  };
}
