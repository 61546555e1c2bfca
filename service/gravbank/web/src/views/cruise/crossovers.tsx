// Loads a cruise's crossovers, and shows both passes at one of them.

import type { Position } from "geojson";
import { useMemo } from "preact/hooks";
import { getAll, v1 } from "../../api/client";
import type { Crossover } from "../../api/schema";
import { distanceKm } from "../../map/geometry";
import { Chart } from "../../plot/Chart";
import { COLOURS, drawGuide, drawLine, marker, type PlotArea } from "../../plot/draw";
import { bisect, indicesIn, type Range, rangeOf } from "../../plot/range";
import type { Loaded } from "../../state/loading";
import { href, useRoute } from "../../state/router";
import { Async } from "../../ui/feedback";
import { BLANK, dateTime, position, signed } from "../../ui/format";
import { Stats } from "../../ui/layout";
import { DOUBTFUL } from "../source/decisions";
import { positionOf, type Profile } from "./profile";

interface Props {
  profile: Profile;
  crossover: CruiseCrossover;
  other: Loaded<Profile>;
  onClose: () => void;
}

const AROUND_KM: Range = [-25, 25];

export function CrossoverCard({ profile, crossover, other, onClose }: Props) {
  const adjustment = useRoute().params.get("adjustment");
  const [longitude, latitude] = crossover.position;
  return (
    <section class="card" aria-label="Crossover">
      <div class="row spread">
        <h2>Crossover {crossover.number}</h2>
        <button type="button" class="link" onClick={onClose}>
          Close
        </button>
      </div>
      <small>{position(longitude, latitude)}</small>
      <Stats
        stats={[
          ["Before", signed(crossover.before), "mGal"],
          ["After", signed(crossover.after), "mGal"],
        ]}
      />
      <Async loaded={other} waiting={`Loading ${crossover.other}`}>
        {(loaded) => <Passes own={profile} other={loaded} crossover={crossover} />}
      </Async>
      {crossover.external && (
        <a href={href(["sources", crossover.other], { adjustment, crossover: crossover.number })}>
          Open {crossover.other} here
        </a>
      )}
    </section>
  );
}

function Passes({
  own,
  other,
  crossover,
}: {
  own: Profile;
  other: Profile;
  crossover: CruiseCrossover;
}) {
  const passes = useMemo(
    () => [
      passOf(own, crossover.index, crossover, COLOURS.main),
      passOf(other, bisect(other.point, crossover.otherPoint), crossover, COLOURS.other),
    ],
    [own, other, crossover],
  );
  function paint(plot: PlotArea) {
    drawGuide(plot, { x: 0 });
    for (const { x, raw, corrected, validity, gaps, colour } of passes) {
      const along = { x, gaps, within: [0, x.length - 1] as Range };
      plot.context.globalAlpha = 0.35;
      drawLine(plot, { ...along, y: raw }, colour, 1);
      plot.context.globalAlpha = 1;
      drawLine(plot, { ...along, y: corrected }, colour, 2);
      const cross = marker(plot, "cross", COLOURS.flag, 2.6);
      validity.forEach((code, index) => code >= DOUBTFUL && cross(x[index], corrected[index]));
    }
  }
  return (
    <Chart
      title="Corrected and (pale) raw, mGal"
      keys={passes.map(({ name, colour }) => [name, colour])}
      xLabel="Distance from the crossing, km"
      x={AROUND_KM}
      y={rangeOf(passes.flatMap((pass) => [pass.raw, pass.corrected]))}
      paint={paint}
      inputs={[passes]}
    />
  );
}

/** The points of one pass near the crossover, with x measured along its track from there. */
function passOf(profile: Profile, index: number, crossover: CruiseCrossover, colour: string) {
  const originKm =
    profile.distanceKm[index] + distanceKm(positionOf(profile, index), crossover.position);
  const [first, last] = indicesIn(profile.distanceKm, [
    originKm + AROUND_KM[0],
    originKm + AROUND_KM[1],
  ]);
  const near = <T extends Float64Array | Uint8Array>(values: T) =>
    values.subarray(first, last + 1) as T;
  const when = dateTime(profile.time[index]);
  return {
    name: `${profile.source}, ${when === BLANK ? `sequence ${profile.sequence[index]}` : when}`,
    colour,
    x: near(profile.distanceKm).map((km) => km - originKm),
    raw: near(profile.raw),
    corrected: near(profile.corrected),
    validity: near(profile.validity),
    gaps: near(profile.gaps),
  };
}

export interface CruiseCrossover {
  number: number;
  position: Position;
  /** The index in the profile at which the crossed segment starts. */
  index: number;
  other: string;
  otherPoint: number;
  external: boolean;
  /** This pass minus the other, in mGal. */
  before: number;
  after: number;
}

export async function loadCrossovers(
  profile: Profile,
  internal: boolean,
  signal: AbortSignal,
): Promise<CruiseCrossover[]> {
  const query = { source: profile.source, external: internal ? null : true };
  const found = await getAll<Crossover>(v1`adjustments/${profile.adjustment!}/crossovers`, {
    query,
    signal,
  });
  return seenFrom(profile, found);
}

/** A crossover of a cruise with itself is seen twice, once from each pass. */
export function seenFrom(profile: Profile, found: Crossover[]): CruiseCrossover[] {
  const sides = [
    ["first", "second", 1],
    ["second", "first", -1],
  ] as const;
  return found.flatMap((each) =>
    sides
      .filter(([own]) => each[`${own}_source`] === profile.source)
      .map(([own, other, sign]) => ({
        number: each.number,
        position: [each.longitude, each.latitude],
        index: bisect(profile.point, each[`${own}_point`]),
        other: each[`${other}_source`],
        otherPoint: each[`${other}_point`],
        external: each.external,
        before: sign * each.before_mgal,
        after: sign * each.after_mgal,
      })),
  );
}
