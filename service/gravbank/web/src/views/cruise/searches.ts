// Finding the next place on a cruise that is worth a look.

import type { Range } from "../../plot/range";
import { DOUBTFUL } from "../source/decisions";
import type { Profile } from "./profile";

/** So that the noise between two points on station does not pass for a cliff. */
const LEAST_STEP_KM = 0.5;

/** The first run of flagged points after an index, going on from the start if there is none. */
export function nextFlag(validity: Float64Array, after: number): Range | undefined {
  const flagged = (index: number) => validity[index] >= DOUBTFUL;
  let first = after + 1;
  while (first < validity.length && !flagged(first)) first++;
  if (first >= validity.length) return after < 0 ? undefined : nextFlag(validity, -1);
  let last = first;
  while (flagged(last + 1)) last++;
  return [first, last];
}

/** The two neighbouring unflagged points with the largest gradient between them. */
export function steepest(
  { corrected, distanceKm }: Profile,
  validity: Float64Array,
): Range | undefined {
  let found: Range | undefined;
  let [largest, before] = [0, -1];
  for (let index = 0; index < corrected.length; index++) {
    if (validity[index] >= DOUBTFUL || Number.isNaN(corrected[index])) continue;
    const stepKm = Math.max(LEAST_STEP_KM, distanceKm[index] - distanceKm[before]);
    const gradient = Math.abs(corrected[index] - corrected[before]) / stepKm;
    if (gradient > largest) [largest, found] = [gradient, [before, index]];
    before = index;
  }
  return found;
}
