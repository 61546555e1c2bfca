// The charts of a cruise: anomaly, depth, Eötvös correction and crossovers.

import { useMemo } from "preact/hooks";
import type { CorrectionDetail } from "../../api/types";
import { Chart, type Gestures, spanning, type Spot } from "../../plot/Chart";
import type { Axes } from "../../plot/frame";
import { curve, INK, marker, type Pen, rule } from "../../plot/pen";
import { bisect, indicesIn, type Range, rangeOf } from "../../plot/range";
import { useCell } from "../../state/cell";
import { signed } from "../../ui/text";
import { DOUBTFUL } from "../source/decisions";
import type { Bench } from "./bench";
import type { Crossing } from "./crossings";
import type { Profile } from "./profile";

type Shared = Gestures & Axes & { bench: Bench };

interface Series {
  title: string;
  down?: boolean;
  /** The name, colour and values of each line. The last one sets the scale. */
  lines: [string, string, Float64Array][];
}

const REACH_PX = 10;
/** Closer than this, legs get a tick and no line; wider than this, points get a dot. */
const ROOM_PX = { leg: 40, point: 6 };

/** The further charts that this source has values for. */
export function seriesOf({ depth, height, eotvos, impliedEotvos }: Profile): Series[] {
  const of = (title: string, down: boolean, ...lines: [string, string, Float64Array?][]) => ({
    title,
    down,
    lines: lines.filter(([, , values]) => values) as Series["lines"],
  });
  return [
    of("Depth, m", true, ["", INK.third, depth]),
    of("Flight height, m", false, ["", INK.third, height]),
    of(
      "Eötvös correction, mGal",
      false,
      ["From the navigation", eotvos ? INK.faint : INK.other, impliedEotvos],
      ["As applied", INK.other, eotvos],
    ),
  ].filter(({ lines }) => lines.length);
}

export function AnomalyChart(
  props: Shared & { detail?: CorrectionDetail; validity: Float64Array; validOnly: boolean },
) {
  const { bench, detail, validity, validOnly } = props;
  const { profile, axis, view } = bench;
  const within = drawnOf(bench);
  const lines = detail ? [profile.raw, profile.corrected] : [profile.raw];
  const unflagged = (index: number) => !(validity[within[0] + index] >= DOUBTFUL);
  const y = rangeOf(
    lines.map((line) => line.subarray(within[0], within[1] + 1)),
    0.08,
    validOnly ? unflagged : undefined,
  );
  const xOf = (point: number) => axis.values[bisect(profile.point, point)];

  function paint(pen: Pen) {
    const legs = (detail?.legs ?? [])
      .slice(1)
      .map(xOf)
      .filter((x) => x >= view[0] && x <= view[1]);
    const roomy = legs.length * ROOM_PX.leg < pen.width;
    for (const x of legs)
      rule(roomy ? pen : { ...pen, height: 5 }, { x }, roomy ? "#c3ccd4" : INK.rule);
    const along = { x: axis.values, within, gaps: profile.gaps };
    if (detail) curve(pen, { ...along, y: profile.raw }, INK.faint);
    curve(pen, { ...along, y: profile.corrected }, INK.main);
    const dot =
      (within[1] - within[0]) * ROOM_PX.point < pen.width
        ? marker(pen, "dot", INK.main, 2)
        : undefined;
    const cross = marker(pen, "cross", INK.flag, 2.6);
    for (let index = within[0]; index <= within[1]; index++) {
      const mark = validity[index] >= DOUBTFUL ? cross : dot;
      mark?.(axis.values[index], Math.max(y[0], Math.min(y[1], profile.corrected[index])));
    }
    let labelled = -Infinity;
    for (const { point, step_mgal } of detail?.tares ?? []) {
      const left = pen.x(xOf(point));
      rule(pen, { x: xOf(point) }, INK.tare, [4, 3]);
      if (left - labelled < 44) continue;
      pen.context.fillStyle = INK.tare;
      pen.context.fillText(signed(step_mgal, 1), (labelled = left) + 4, 8);
    }
  }
  return (
    <Chart
      {...props}
      title="Free-air anomaly, mGal"
      keys={[
        !!detail && ["Corrected", INK.main],
        ["Raw", detail ? INK.faint : INK.main],
        ["Flagged", INK.flag, "cross"],
        !!detail && ["New leg", INK.rule, "upright"],
        !!detail?.tares.length && ["Tare", INK.tare, "upright"],
      ]}
      grow={2.6}
      x={view}
      y={y}
      paint={paint}
      inputs={[axis, detail, validity]}
    >
      <Marks bench={bench} />
    </Chart>
  );
}

export function SeriesChart(props: Shared & { series: Series }) {
  const {
    bench,
    series: { title, down, lines },
  } = props;
  const within = drawnOf(bench);
  const along = { x: bench.axis.values, within, gaps: bench.profile.gaps };
  return (
    <Chart
      {...props}
      {...{ title, down }}
      keys={lines.map(([name, colour]) => !!name && [name, colour])}
      x={bench.view}
      y={rangeOf([lines.at(-1)![2].subarray(within[0], within[1] + 1)])}
      paint={(pen) => lines.forEach(([, colour, y]) => curve(pen, { ...along, y }, colour, 1))}
      inputs={[bench.axis]}
    >
      <Marks bench={bench} />
    </Chart>
  );
}

export function CrossoverChart(
  props: Shared & {
    crossings?: Crossing[];
    crossing?: Crossing;
    onOpen: (crossing: Crossing) => void;
  },
) {
  const { bench, crossings, crossing, onOpen } = props;
  const { axis, view } = bench;
  const shown = useMemo(
    () =>
      (crossings ?? []).filter(
        ({ index }) => axis.values[index] >= view[0] && axis.values[index] <= view[1],
      ),
    [crossings, axis, ...view],
  );
  function paint(pen: Pen) {
    rule(pen, { y: 0 });
    const [before, after] = [marker(pen, "ring", INK.rule, 2.8), marker(pen, "dot", INK.main, 2.8)];
    for (const each of shown) before(axis.values[each.index], each.before);
    for (const each of shown) after(axis.values[each.index], each.after);
    const ring = marker(pen, "ring", INK.flag, 6);
    for (const each of shown)
      if (each.number === crossing?.number) ring(axis.values[each.index], each.after);
  }
  function click({ x, y, xPerPx, yPerPx }: Spot) {
    let [found, least] = [undefined as Crossing | undefined, REACH_PX];
    for (const each of shown) {
      const up = Math.min(Math.abs(each.after - y), Math.abs(each.before - y));
      const distance = Math.hypot((axis.values[each.index] - x) / xPerPx, up / yPerPx);
      if (distance < least) [found, least] = [each, distance];
    }
    if (found) onOpen(found);
  }
  return (
    <Chart
      {...props}
      title="Crossovers, this minus the other, mGal"
      keys={[
        ["Before", INK.rule, "ring"],
        ["After", INK.main, "dot"],
      ]}
      grow={1.5}
      x={view}
      y={rangeOf([[0], shown.map((each) => each.before), shown.map((each) => each.after)], 0.14)}
      paint={paint}
      inputs={[shown, crossing]}
      onClick={click}
    >
      <Marks bench={bench} />
    </Chart>
  );
}

/** The cursor and the chosen points. They move without repainting the chart. */
function Marks({ bench: { axis, view, chosen, cursor } }: { bench: Bench }) {
  const at = useCell(cursor);
  const over = (first: number, last: number) =>
    spanning(view, [axis.values[first], axis.values[last]]);
  return (
    <>
      {chosen && <div class="chosen" style={over(...chosen)} />}
      {at !== undefined && <div class="cursor" style={over(at, at)} />}
    </>
  );
}

/** The points in view, and one more on either side so that the line reaches the edge. */
function drawnOf({ axis, view }: Bench): Range {
  const [first, last] = indicesIn(axis.values, view);
  return [Math.max(0, first - 1), Math.min(axis.values.length - 1, last + 1)];
}
