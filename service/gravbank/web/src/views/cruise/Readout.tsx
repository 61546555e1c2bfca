// The lines under a cruise's charts: the point at the cursor, and the points that are chosen.

import type { CorrectionDetail } from "../../api/types";
import type { Range } from "../../plot/range";
import { useCell } from "../../state/cell";
import { BLANK, counted, fixed, instant, position, withUnit } from "../../ui/text";
import { decidedReason, type Decisions, DOUBTFUL, VALIDITIES } from "../source/decisions";
import { FlagButtons } from "../source/Flagging";
import type { Bench } from "./bench";

interface Props {
  bench: Bench;
  detail?: CorrectionDetail;
  validity: Float64Array;
  decisions: Decisions;
}

export function Readout({
  bench: { profile, cursor, chosen },
  detail,
  validity,
  decisions,
}: Props) {
  const at = useCell(cursor) ?? chosen?.[0];
  if (at === undefined) {
    const drag = decisions.allowed
      ? "Drag to choose points, scroll to zoom"
      : "Drag or scroll to zoom";
    return (
      <p class="readout">{drag}, Shift and scroll to pan. The arrow keys, + and − work too.</p>
    );
  }
  const point = profile.point[at];
  const reason =
    decidedReason(point, decisions.standing.value) ??
    detail?.flags.findLast(({ first, last }) => first <= point && point <= last)?.reason ??
    "the contributor";
  const parts = [
    ["Sequence", `${profile.sequence[at]}`],
    ["Flagged", validity[at] >= DOUBTFUL ? `${VALIDITIES[validity[at]]} (${reason})` : BLANK],
    ["", instant(profile.time[at])],
    ["", position(profile.longitude[at], profile.latitude[at])],
    ["Raw", fixed(profile.raw[at])],
    ["Corrected", detail ? withUnit(fixed(profile.corrected[at])) : BLANK],
    ["Depth", withUnit(fixed(profile.depth?.[at], 0), "m")],
    ["Eötvös", fixed(profile.eotvos?.[at], 1)],
  ];
  return (
    <p class="readout" aria-live="polite">
      {parts
        .filter(([, value]) => value !== BLANK)
        .map(([name, value]) => (
          <span>
            {name} <b>{value}</b>{" "}
          </span>
        ))}
    </p>
  );
}

export function Choice({
  bench,
  chosen,
  decisions,
}: {
  bench: Bench;
  chosen: Range;
  decisions: Decisions;
}) {
  const { point, sequence } = bench.profile;
  const [first, last] = chosen;
  return (
    <div class="row bar choice" role="group" aria-label="Chosen points">
      <span>
        <b>{counted(last - first + 1, "point")}</b>, sequence {sequence[first]}
        {last > first && ` to ${sequence[last]}`}
      </span>
      <FlagButtons decisions={decisions} runs={[[point[first], point[last]]]} />
      <button type="button" onClick={() => bench.show(chosen)}>
        Zoom in
      </button>
      <button type="button" class="link" onClick={() => bench.choose(undefined)}>
        Clear
      </button>
    </div>
  );
}
