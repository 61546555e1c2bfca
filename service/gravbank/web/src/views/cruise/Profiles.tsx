// A cruise's charts, stacked on one axis, with the bar above them and the readout below.

import { useState } from "preact/hooks";
import type { CorrectionDetail } from "../../api/types";
import { Check, Segments } from "../../ui/controls";
import { capitalised } from "../../ui/text";
import type { Decisions } from "../source/decisions";
import { UndoButton } from "../source/Flagging";
import type { Bench } from "./bench";
import { AnomalyChart, CrossoverChart, SeriesChart, seriesOf } from "./charts";
import type { Crossing } from "./crossings";
import { gesturesOf, KEYS, onKey } from "./gestures";
import { Choice, Readout } from "./Readout";
import { nextFlag, steepest } from "./searches";

interface Props {
  bench: Bench;
  detail?: CorrectionDetail;
  validity: Float64Array;
  decisions: Decisions;
  crossings?: Crossing[];
  crossing?: Crossing;
  onOpen: (crossing: Crossing) => void;
}

export function Profiles({
  bench,
  detail,
  validity,
  decisions,
  crossings,
  crossing,
  onOpen,
}: Props) {
  const { axis, axes, profile } = bench;
  const [validOnly, setValidOnly] = useState(false);
  const series = seriesOf(profile);
  const crossed = !!detail && detail.external.count + detail.internal.count > 0;
  const shared = { bench, ...gesturesOf(bench, decisions.allowed), time: axis.name === "time" };
  const labelIf = (last: boolean) => (last ? axis.label : undefined);
  const find = (run?: [number, number]) =>
    run && (bench.choose(run), bench.show(run), bench.cursor.set(run[0]));
  const flagAhead = nextFlag(validity, bench.chosen?.[1] ?? -1);
  return (
    <div class="charts">
      <div class="row bar">
        <Segments
          label="Axis"
          value={axis.name}
          onChange={bench.setAxis}
          choices={axes.map(({ name }) => [name, capitalised(name)])}
        />
        <button type="button" disabled={!bench.zoomed} onClick={() => bench.setView(0, Infinity)}>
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
        <Check label="Scale to unflagged" value={validOnly} onChange={setValidOnly} />
        <UndoButton decisions={decisions} />
      </div>
      <div
        class="stacked"
        role="application"
        tabIndex={0}
        aria-label={`Profiles. ${KEYS}`}
        onKeyDown={(event) => onKey(bench, event)}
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
            series={each}
            xLabel={labelIf(!crossed && each === series.at(-1))}
          />
        ))}
        {crossed && (
          <CrossoverChart {...shared} {...{ crossings, crossing, onOpen }} xLabel={axis.label} />
        )}
      </div>
      {bench.chosen && <Choice bench={bench} chosen={bench.chosen} decisions={decisions} />}
      <Readout {...{ bench, detail, validity, decisions }} />
    </div>
  );
}
