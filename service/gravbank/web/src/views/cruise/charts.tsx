// The charts of a cruise: anomaly, depth, Eötvös correction and crossovers.

import { useMemo } from "preact/hooks";
import type { CorrectionDetail } from "../../api/types";
import type { Axes } from "../../plot/axes";
import {
  Chart,
  type ChartPoint,
  nearestPoint,
  type PointerHandlers,
  spanStyle,
} from "../../plot/Chart";
import { COLOURS, drawGuide, drawLine, marker, type PlotArea } from "../../plot/draw";
import { bisect, indicesIn, type Range, rangeOf } from "../../plot/range";
import { signed } from "../../ui/format";
import { DOUBTFUL } from "../source/decisions";
import type { ChartState } from "./chartState";
import type { CruiseCrossover } from "./crossovers";
import type { Profile } from "./profile";

type Shared = PointerHandlers & Axes & { state: ChartState };

interface Series {
  title: string;
  down?: boolean;
  /** The name, colour and values of each line. The last one sets the scale. */
  lines: [string, string, Float64Array][];
  /** The lines are to be compared, so all set the scale and the chart is taller. */
  together?: boolean;
}

/** Each point's validity, and whether the scale leaves out the flagged ones. */
interface Scaling {
  validity: Float64Array;
  validOnly: boolean;
}

/** Closer than this, legs get a tick and no line; wider than this, points get a dot. */
const MIN_SPACING_PX = { leg: 40, point: 6 };

/** The further charts that this source has values for, and one for a preview's correction. */
export function seriesOf(profile: Profile, preview?: Float64Array): Series[] {
  const { depth, height, eotvos, impliedEotvos, field, sd } = profile;
  const lessField = (values: Float64Array) => field && values.map((value, at) => value - field[at]);
  const of = (title: string, down: boolean, ...lines: [string, string, Float64Array?][]) => ({
    title,
    down,
    lines: lines.filter(([, , values]) => values) as Series["lines"],
  });
  const applied = preview && profile.corrected.map((value, at) => value - profile.raw[at]);
  const corrections = of(
    "Correction, mGal",
    false,
    [`Version ${profile.adjustment}`, COLOURS.main, applied],
    ["Preview", COLOURS.preview, preview],
  );
  return [
    { ...corrections, together: true },
    of(
      "Anomaly less the reference field, mGal",
      false,
      ["Raw", COLOURS.faint, profile.adjustment ? lessField(profile.raw) : undefined],
      ["Twice the stated error", COLOURS.field, field && sd?.map((value) => 2 * value)],
      ["", COLOURS.field, field && sd?.map((value) => -2 * value)],
      [profile.adjustment ? "Corrected" : "", COLOURS.main, lessField(profile.corrected)],
    ),
    of("Depth, m", true, ["", COLOURS.third, depth]),
    of("Flight height, m", false, ["", COLOURS.third, height]),
    of(
      "Eötvös correction, mGal",
      false,
      ["From the navigation", eotvos ? COLOURS.faint : COLOURS.other, impliedEotvos],
      ["As applied", COLOURS.other, eotvos],
    ),
  ].filter(({ lines }) => lines.length);
}

/** The range of the points that are drawn. */
function scaleOf(lines: Float64Array[], props: Shared & Scaling, margin?: number): Range {
  const [first, last] = drawnOf(props.state);
  const unflagged = (index: number) => !(props.validity[first + index] >= DOUBTFUL);
  return rangeOf(
    lines.map((line) => line.subarray(first, last + 1)),
    margin,
    props.validOnly ? unflagged : undefined,
  );
}

export function AnomalyChart(props: Shared & Scaling & { detail?: CorrectionDetail }) {
  const { state, detail, validity } = props;
  const { profile, axis, view } = state;
  const within = drawnOf(state);
  const lines = [profile.raw, profile.corrected, profile.field].filter((line) => !!line);
  const y = scaleOf(lines, props, 0.08);
  const xOf = (point: number) => axis.values[bisect(profile.point, point)];

  function paint(plot: PlotArea) {
    const legs = (detail?.legs ?? [])
      .slice(1)
      .map(xOf)
      .filter((x) => x >= view[0] && x <= view[1]);
    const sparse = legs.length * MIN_SPACING_PX.leg < plot.width;
    for (const x of legs)
      drawGuide(sparse ? plot : { ...plot, height: 5 }, { x }, sparse ? "#c3ccd4" : COLOURS.guide);
    const along = { x: axis.values, within, gaps: profile.gaps };
    if (profile.field) drawLine(plot, { ...along, y: profile.field }, COLOURS.field, 2.5);
    if (detail) drawLine(plot, { ...along, y: profile.raw }, COLOURS.faint);
    drawLine(plot, { ...along, y: profile.corrected }, COLOURS.main);
    const dot =
      (within[1] - within[0]) * MIN_SPACING_PX.point < plot.width
        ? marker(plot, "dot", COLOURS.main, 2)
        : undefined;
    const cross = marker(plot, "cross", COLOURS.flag, 2.6);
    for (let index = within[0]; index <= within[1]; index++) {
      const mark = validity[index] >= DOUBTFUL ? cross : dot;
      mark?.(axis.values[index], Math.max(y[0], Math.min(y[1], profile.corrected[index])));
    }
    let labelled = -Infinity;
    for (const { point, step_mgal } of detail?.tares ?? []) {
      const left = plot.x(xOf(point));
      drawGuide(plot, { x: xOf(point) }, COLOURS.tare, [4, 3]);
      if (left - labelled < 44) continue;
      plot.context.fillStyle = COLOURS.tare;
      plot.context.fillText(signed(step_mgal, 1), (labelled = left) + 4, 8);
    }
  }
  return (
    <Chart
      {...props}
      title="Free-air anomaly, mGal"
      keys={[
        !!detail && ["Corrected", COLOURS.main],
        ["Raw", detail ? COLOURS.faint : COLOURS.main],
        !!profile.field && ["Reference field", COLOURS.field],
        ["Flagged", COLOURS.flag, "cross"],
        !!detail && ["New leg", COLOURS.guide, "upright"],
        !!detail?.tares.length && ["Tare", COLOURS.tare, "upright"],
      ]}
      grow={2.6}
      x={view}
      y={y}
      paint={paint}
      inputs={[axis, detail, validity]}
    >
      <Marks state={state} />
    </Chart>
  );
}

export function SeriesChart(props: Shared & Scaling & { series: Series }) {
  const {
    state,
    series: { title, down, lines, together },
  } = props;
  const within = drawnOf(state);
  const along = { x: state.axis.values, within, gaps: state.profile.gaps };
  return (
    <Chart
      {...props}
      {...{ title, down }}
      grow={together ? 1.8 : 1}
      keys={lines.map(([name, colour]) => !!name && [name, colour])}
      x={state.view}
      y={scaleOf(
        lines.slice(together ? 0 : -1).map(([, , y]) => y),
        props,
      )}
      paint={(plot) => lines.forEach(([, colour, y]) => drawLine(plot, { ...along, y }, colour, 1))}
      inputs={[state.axis, lines]}
    >
      <Marks state={state} />
    </Chart>
  );
}

export function CrossoverChart(
  props: Shared & {
    crossovers?: CruiseCrossover[];
    crossover?: CruiseCrossover;
    previewed?: CruiseCrossover[];
    onOpen: (crossover: CruiseCrossover) => void;
  },
) {
  const { state, crossovers, crossover, previewed, onOpen } = props;
  const { axis, view } = state;
  const [shown, foreseen] = useMemo(
    () =>
      [crossovers, previewed].map((all = []) =>
        all.filter(({ index }) => axis.values[index] >= view[0] && axis.values[index] <= view[1]),
      ),
    [crossovers, previewed, axis, ...view],
  );
  function paint(plot: PlotArea) {
    drawGuide(plot, { y: 0 });
    const [before, after] = [
      marker(plot, "ring", COLOURS.guide, 2.8),
      marker(plot, "dot", COLOURS.main, 2.8),
    ];
    for (const each of shown) before(axis.values[each.index], each.before);
    for (const each of shown) after(axis.values[each.index], each.after);
    const preview = marker(plot, "cross", COLOURS.preview, 3.4);
    for (const each of foreseen) preview(axis.values[each.index], each.after);
    const ring = marker(plot, "ring", COLOURS.flag, 6);
    for (const each of shown)
      if (each.number === crossover?.number) ring(axis.values[each.index], each.after);
  }
  function click(at: ChartPoint) {
    const x = shown.map(({ index }) => axis.values[index]);
    const among = (stage: "before" | "after") =>
      nearestPoint(
        at,
        x,
        shown.map((each) => each[stage]),
      );
    const found = among("after") ?? among("before");
    if (found !== undefined) onOpen(shown[found]);
  }
  return (
    <Chart
      {...props}
      title="Crossovers, this minus the other, mGal"
      keys={[
        ["Before", COLOURS.guide, "ring"],
        ["After", COLOURS.main, "dot"],
        !!previewed && ["Preview", COLOURS.preview, "cross"],
      ]}
      grow={1.5}
      x={view}
      y={rangeOf(
        [[0], shown.map((each) => each.before), [...shown, ...foreseen].map((each) => each.after)],
        0.14,
      )}
      paint={paint}
      inputs={[shown, crossover]}
      onClick={click}
    >
      <Marks state={state} />
    </Chart>
  );
}

/** The cursor and the selected points. They move without repainting the chart. */
function Marks({ state: { axis, view, selected, cursor } }: { state: ChartState }) {
  const at = cursor.value;
  const over = (first: number, last: number) =>
    spanStyle(view, [axis.values[first], axis.values[last]]);
  return (
    <>
      {selected && <div class="selected" style={over(...selected)} />}
      {at !== undefined && <div class="cursor" style={over(at, at)} />}
    </>
  );
}

/** The points in view, and one more on either side so that the line reaches the edge. */
function drawnOf({ axis, view }: ChartState): Range {
  const [first, last] = indicesIn(axis.values, view);
  return [Math.max(0, first - 1), Math.min(axis.values.length - 1, last + 1)];
}
