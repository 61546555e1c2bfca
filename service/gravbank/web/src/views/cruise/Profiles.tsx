// A cruise's charts, stacked on one axis, with the bar above them and the readout below.

import { useMemo, useState } from "preact/hooks";
import type { CorrectionDetail } from "../../api/types";
import type { Range } from "../../plot/range";
import { Checkbox, SegmentedControl } from "../../ui/controls";
import { capitalised } from "../../ui/format";
import { type Decisions, DOUBTFUL } from "../source/decisions";
import { UndoButton } from "../source/FlagControls";
import { AnomalyChart, CrossoverChart, SeriesChart, seriesOf } from "./charts";
import { type ChartState, KEYS, onKey, pointerHandlers } from "./chartState";
import type { CruiseCrossover } from "./crossovers";
import type { Preview } from "./preview";
import type { Profile } from "./profile";
import { Readout, SelectionBar } from "./Readout";

interface Props {
  state: ChartState;
  detail?: CorrectionDetail;
  validity: Float64Array;
  decisions: Decisions;
  crossovers?: CruiseCrossover[];
  crossover?: CruiseCrossover;
  preview?: Preview;
  onOpen: (crossover: CruiseCrossover) => void;
}

export function Profiles({
  state,
  detail,
  validity,
  decisions,
  crossovers,
  crossover,
  preview,
  onOpen,
}: Props) {
  const { axis, axes, profile } = state;
  const [validOnly, setValidOnly] = useState(false);
  const series = useMemo(() => seriesOf(profile, preview?.correction), [profile, preview]);
  const previewed = preview?.crossovers;
  const crossed =
    !!detail && (detail.external.count + detail.internal.count > 0 || !!previewed?.length);
  const shared = {
    state,
    ...pointerHandlers(state, decisions.allowed),
    time: axis.name === "time",
  };
  const labelIf = (last: boolean) => (last ? axis.label : undefined);
  function find(run?: Range) {
    if (!run) return;
    state.select(run);
    state.show(run);
    state.cursor.value = run[0];
  }
  const flagAhead = nextFlag(validity, state.selected?.[1] ?? -1);
  return (
    <div class="charts">
      <div class="row bar">
        <SegmentedControl
          label="Axis"
          value={axis.name}
          onChange={state.setAxis}
          choices={axes.map(({ name }) => [name, capitalised(name)])}
        />
        <button type="button" disabled={!state.zoomed} onClick={() => state.setView(0, Infinity)}>
          Whole cruise
        </button>
        <button type="button" disabled={!flagAhead} onClick={() => find(flagAhead)}>
          Next flag
        </button>
        <button
          type="button"
          title="The steepest step between unflagged points"
          onClick={() => find(steepest(profile, validity))}
        >
          Steepest step
        </button>
        <Checkbox label="Scale to unflagged" value={validOnly} onChange={setValidOnly} />
        <UndoButton decisions={decisions} />
      </div>
      <div
        class="stacked"
        role="application"
        tabIndex={0}
        aria-label={`Profiles. ${KEYS}`}
        onKeyDown={(event) => onKey(state, event)}
      >
        <AnomalyChart
          {...shared}
          {...{ detail, validity, validOnly }}
          xLabel={labelIf(!series.length && !crossed)}
        />
        {series.map((each) => (
          <SeriesChart
            key={each.title}
            {...shared}
            {...{ validity, validOnly }}
            series={each}
            xLabel={labelIf(!crossed && each === series.at(-1))}
          />
        ))}
        {crossed && (
          <CrossoverChart
            {...shared}
            {...{ crossovers, crossover, previewed, onOpen }}
            xLabel={axis.label}
          />
        )}
      </div>
      {state.selected && (
        <SelectionBar state={state} selected={state.selected} decisions={decisions} />
      )}
      <Readout {...{ state, detail, validity, decisions }} />
    </div>
  );
}

/** So that the noise between two points on station does not pass for a cliff. */
const MIN_STEP_KM = 0.5;

/** The first run of flagged points after an index, going on from the start if there is none. */
function nextFlag(validity: Float64Array, after: number): Range | undefined {
  const flagged = (index: number) => validity[index] >= DOUBTFUL;
  let first = after + 1;
  while (first < validity.length && !flagged(first)) first++;
  if (first >= validity.length) return after < 0 ? undefined : nextFlag(validity, -1);
  let last = first;
  while (flagged(last + 1)) last++;
  return [first, last];
}

/** The two neighbouring unflagged points with the largest gradient between them. */
function steepest({ corrected, distanceKm }: Profile, validity: Float64Array): Range | undefined {
  let found: Range | undefined;
  let [largest, before] = [0, -1];
  for (let index = 0; index < corrected.length; index++) {
    if (validity[index] >= DOUBTFUL || Number.isNaN(corrected[index])) continue;
    const stepKm = Math.max(MIN_STEP_KM, distanceKm[index] - distanceKm[before]);
    const gradient = Math.abs(corrected[index] - corrected[before]) / stepKm;
    if (gradient > largest) [largest, found] = [gradient, [before, index]];
    before = index;
  }
  return found;
}
