// A source's faults in words, and the repairs that a curator may accept, reject and undo.

import { useMemo, useState } from "preact/hooks";
import { post, request, v1 } from "../../api/client";
import { numbers, parseCsv } from "../../api/csv";
import type { DiagnosisView, RepairView } from "../../api/schema";
import { Chart } from "../../plot/Chart";
import { COLOURS, drawLine, type PlotArea } from "../../plot/draw";
import { type Range, rangeOf } from "../../plot/range";
import { useBank } from "../../state/bank";
import { useGet, useLoad } from "../../state/loading";
import { AsyncButton } from "../../ui/controls";
import { Async, Badge, LoadError, type Tone } from "../../ui/feedback";
import { capitalised, isoDate } from "../../ui/format";

const STATUS_BADGES: Record<string, [Tone | undefined, string]> = {
  proposed: ["warning", "Repair proposed"],
  applied: ["good", "Repaired"],
  accepted: ["good", "Repair accepted"],
  rejected: [undefined, "Repair rejected"],
  withheld: ["warning", "No repair known"],
  noted: ["info", "Noted"],
};

interface DiagnosesProps {
  source: string;
  diagnoses: DiagnosisView[];
  onChange?: () => void;
}

/** What a version found wrong with a source. A curator gets the present state of each repair. */
export function Diagnoses({ source, diagnoses, onChange }: DiagnosesProps) {
  const { curator } = useBank();
  const repairs = useGet<RepairView[]>(curator ? v1`sources/${source}/repairs` : null);
  const open = repairs.value ?? [];
  return (
    <>
      <LoadError loaded={repairs} />
      {open.map((repair) => (
        <Repair
          key={repair.fault}
          repair={repair}
          onChange={() => (repairs.reload(), onChange?.())}
        />
      ))}
      {diagnoses
        .filter(({ fault }) => !open.some((repair) => repair.fault === fault))
        .map(({ status, message }) => (
          <p class="repair">
            <StatusBadge status={status} /> {message}
          </p>
        ))}
    </>
  );
}

interface RepairProps {
  repair: RepairView;
  onChange: () => void;
  /** Whether its plot starts unfolded. */
  plotted?: boolean;
}

export function Repair({ repair, onChange, plotted = false }: RepairProps) {
  const { source, fault, status, message, decision } = repair;
  const repairable = repair.repairs.length > 0;
  const [open, setOpen] = useState(plotted);
  const path = v1`sources/${source}/repairs`;
  const decide = (verdict: string) => () => post(path, { fault, verdict }).then(onChange);
  const undo = () => request("DELETE", `${path}/${decision!.id}`).then(onChange);
  return (
    <div class="repair stack" role="group" aria-label={`Repair of ${source}: ${fault}`}>
      <p>
        <StatusBadge status={repairable || decision ? status : "withheld"} /> {message}
      </p>
      <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>Before and after</summary>
        {open && <RepairPlot source={source} fault={fault} />}
      </details>
      <div class="row">
        {decision ? (
          <>
            <small>
              By {decision.actor} on {isoDate(decision.at)}. It holds from the next version on.
            </small>
            <AsyncButton key="undo" action={undo}>
              Undo the decision
            </AsyncButton>
          </>
        ) : (
          <>
            {repairable && (
              <AsyncButton variant="primary" action={decide("accept")}>
                Accept the repair
              </AsyncButton>
            )}
            <AsyncButton action={decide("reject")}>
              {repairable ? "Reject it" : "Reject the diagnosis"}
            </AsyncButton>
          </>
        )}
      </div>
    </div>
  );
}

function StatusBadge({ status }: { status: string }) {
  const [tone, label] = STATUS_BADGES[status] ?? [undefined, status];
  return <Badge tone={tone}>{label}</Badge>;
}

/** Each chart has its own scale, since a wrong unit would flatten the repaired values. */
function RepairPlot({ source, fault }: { source: string; fault: string }) {
  const loaded = useLoad(
    async (signal) => {
      const path = v1`sources/${source}/repairs/${fault}/plot`;
      const response = await request("GET", path, { query: { format: "csv" }, signal });
      return parseCsv(await response.text());
    },
    [source, fault],
  );
  return (
    <Async loaded={loaded} waiting="Plotting">
      {(cells) => (
        <div class="stacked repair-plot">
          <StageChart cells={cells} stage="before" />
          <StageChart cells={cells} stage="after" />
        </div>
      )}
    </Async>
  );
}

function StageChart({
  cells,
  stage,
}: {
  cells: Record<string, string[]>;
  stage: "before" | "after";
}) {
  const [x, y, field] = useMemo(
    () =>
      ["distance_km", `${stage}_mgal`, `field_${stage}_mgal`].map((name) => numbers(cells[name])),
    [cells, stage],
  );
  const colour = stage === "before" ? COLOURS.flag : COLOURS.main;
  const along = { x, within: [0, x.length - 1] as Range };
  function paint(plot: PlotArea) {
    drawLine(plot, { ...along, y: field }, COLOURS.field, 2.5);
    drawLine(plot, { ...along, y }, colour);
  }
  return (
    <Chart
      title={`${capitalised(stage)}, mGal`}
      keys={[["This source", colour], field.some(Number.isFinite) && ["Field", COLOURS.field]]}
      xLabel={stage === "after" ? "Distance along the track, km" : undefined}
      x={rangeOf([x], 0.005)}
      y={rangeOf([y, field])}
      paint={paint}
      inputs={[y]}
    />
  );
}
