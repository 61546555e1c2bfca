// A curator's flags on a source: making them, undoing them, and laying them over its points.

import { useEffect, useRef } from "preact/hooks";
import { post, request, v1 } from "../../api/client";
import type { DecisionView, FlagRequest, SourceView } from "../../api/schema";
import { indicesIn, type Range } from "../../plot/range";
import { useBank } from "../../state/bank";
import { useAction, useGet } from "../../state/loading";

/** The name of each code of `validity`. The API has the bulletin's word for the last: lapsed. */
export const VALIDITIES = ["not validated", "good", "doubtful", "wrong"];
export const DOUBTFUL = 2;
export type Decisions = ReturnType<typeof useDecisions>;

/** `current` says whether the points on show are those of the source's present revision. */
export function useDecisions(source: SourceView, current: boolean, onChange?: () => void) {
  const allowed = useBank().curator && current;
  const path = v1`sources/${source.id}/flags`;
  const saved = useGet<DecisionView[]>(allowed ? path : null);
  const { busy, error, run } = useAction();
  // The ids that each action in this view made, so that one undo takes back one action.
  const undoStack = useRef<number[][]>([]);
  const change = (work: () => Promise<void>) =>
    run(() => work().then(onChange).finally(saved.reload));

  const decide = (runs: Range[], validity: FlagRequest["validity"], reason: string) =>
    change(async () => {
      const made: number[] = [];
      for (const [first, last] of runs) {
        const body = { first, last, by: "point", validity, reason, revision: source.revision };
        if (made.push((await post<DecisionView>(path, body)).id) === 1)
          undoStack.current.push(made);
      }
    });
  const undo = (ids: number[]) =>
    change(async () => {
      for (const id of ids) {
        await request("DELETE", `${path}/${id}`);
        undoStack.current = undoStack.current
          .map((action) => action.filter((each) => each !== id))
          .filter((action) => action.length);
      }
    });
  const undoLast =
    undoStack.current.length && !busy ? () => undo(undoStack.current.at(-1)!) : undefined;

  useEffect(() => {
    function onKey(event: KeyboardEvent) {
      const typing = event.target instanceof HTMLInputElement && event.target.type === "text";
      if ((event.ctrlKey || event.metaKey) && event.key === "z" && !typing) void undoLast?.();
    }
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, [undoLast]);
  return { allowed, saved, busy, error, decide, undo, undoLast };
}

/** Each point's validity once the decisions are applied. A later one overrules an earlier one. */
export function applyDecisions(
  points: Float64Array,
  validity: Float64Array,
  decisions: DecisionView[] = [],
) {
  const result = validity.slice();
  for (const decision of decisions) {
    const [first, last] = indicesIn(points, [decision.first_point, decision.last_point]);
    result.fill(decision.validity, first, last + 1);
  }
  return result;
}

/** Why a point is flagged, if a curator says so. */
export function decidedReason(point: number, decisions: DecisionView[] = []): string | undefined {
  const last = decisions.findLast((each) => each.first_point <= point && point <= each.last_point);
  return last && `${last.actor}${last.reason && `: ${last.reason}`}`;
}
