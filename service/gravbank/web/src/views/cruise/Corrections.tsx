// What the version made of a cruise, and its worst crossovers.

import { useMemo } from "preact/hooks";
import type { SourceView } from "../../api/schema";
import { type CorrectionDetail, meanCorrection } from "../../api/types";
import type { Loaded } from "../../state/loading";
import { Checkbox } from "../../ui/controls";
import { Async, Grade, Notice } from "../../ui/feedback";
import { count, fixed, fromTo, plural, signed, withUnit } from "../../ui/format";
import { DescriptionList, Section, Stats } from "../../ui/layout";
import { SourceLink } from "../../ui/pickers";
import { numberColumn, Table, textColumn } from "../../ui/Table";
import { Diagnoses } from "../source/repairs";
import type { CruiseCrossover } from "./crossovers";
import type { Profile } from "./profile";

const STATUSES: Record<string, string> = {
  fixed: "It was left as measured, and sets the level of the sources that it crosses.",
  uncrossed: "It crosses no other source.",
  withheld:
    "It has a gross fault, so it was kept out of the adjustment and its points are flagged.",
  excluded: "A curator excluded it from this version.",
};

export function Corrections({
  source,
  profile,
  detail,
  onChange,
}: {
  source: SourceView;
  profile: Profile;
  detail?: CorrectionDetail;
  /** A curator has decided a repair. */
  onChange: () => void;
}) {
  if (!detail)
    return <Notice>The values are as measured: no correction applies in this view.</Notice>;
  const { numbers, external, tares, legs } = detail;
  const grade = detail.grade && (
    <small>
      Grade <Grade grade={detail.grade} />
    </small>
  );
  return (
    <Section title={`Corrections of version ${profile.adjustment}`} actions={grade}>
      <Notice tone="warning">
        {profile.revision !== source.revision &&
          `This version used revision ${profile.revision}, which has since been replaced.`}
      </Notice>
      <Notice tone={detail.status === "withheld" ? "warning" : "info"}>
        {STATUSES[detail.status]}
      </Notice>
      <Diagnoses source={source.id} diagnoses={detail.diagnoses} onChange={onChange} />
      <Stats
        stats={[
          ["Mean correction", signed(meanCorrection(detail)), "mGal"],
          ["RMS before", fixed(external.rms_before_mgal), "mGal"],
          ["RMS after", fixed(external.rms_after_mgal), "mGal"],
        ]}
      />
      <DescriptionList
        entries={[
          [
            "Crossovers",
            `${count(external.count)} with others, ${count(detail.internal.count)} with itself`,
          ],
          ["Cross-validated", withUnit(fixed(external.cross_validated_rms_mgal), "mGal RMS")],
          [
            "Level less field",
            fromTo([numbers.field_level_before_mgal, numbers.field_level_mgal], signed, "mGal"),
          ],
          [
            "Scatter about it",
            fromTo([numbers.field_scatter_before_mgal, numbers.field_scatter_mgal], fixed, "mGal"),
          ],
          ["Error of a value", withUnit(fixed(numbers.sd_mgal))],
          ["Checked by", sharesOf(profile.checkedBy)],
          ["Drift", withUnit(signed(numbers.drift_mgal_per_day, 3), "mGal a day")],
          [
            "Accepted offset",
            detail.offset_mgal && `${signed(detail.offset_mgal)} mGal, part of the mean`,
          ],
          ["Repeats", detail.duplicate_of && <SourceLink id={detail.duplicate_of} />],
          [
            "Found",
            detail.flagged_count !== null &&
              `${plural(legs.length, "leg")}, ${plural(tares.length, "tare")}, ${plural(detail.flagged_count, "flagged point")}`,
          ],
        ]}
      />
    </Section>
  );
}

/** The share of the points that each kind of check tested, largest first. */
function sharesOf(checks: string[]): string {
  return [...Map.groupBy(checks.filter(Boolean), String)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(
      ([check, own]) => `${check} ${Math.round((100 * own.length) / checks.length) || "under 1"}%`,
    )
    .join(", ");
}

interface ListProps {
  crossovers: Loaded<CruiseCrossover[]>;
  crossover?: CruiseCrossover;
  previewed?: CruiseCrossover[];
  internal: boolean;
  internalCount: number;
  onInternal: (shown: boolean) => void;
  onOpen: (crossover: CruiseCrossover) => void;
}

export function CrossoverList({
  crossovers,
  crossover,
  previewed,
  internal,
  internalCount,
  onInternal,
  onOpen,
}: ListProps) {
  const worst = useMemo(() => {
    const once = new Map(crossovers.value?.toReversed().map((each) => [each.number, each]));
    return [...once.values()].sort((a, b) => Math.abs(b.after) - Math.abs(a.after));
  }, [crossovers.value]);
  const keyOf = (each: CruiseCrossover) => `${each.index} ${each.otherPoint} ${each.other}`;
  const inPreview = useMemo(
    () => new Map(previewed?.map((each) => [keyOf(each), each.after])),
    [previewed],
  );
  const column = (name: string, value: (each: CruiseCrossover) => number | undefined) =>
    numberColumn(name, value, "mGal", signed);
  const before = column("Before", (each) => each.before);
  const after = column("After", (each) => each.after);
  const preview = column("Preview", (each) => inPreview.get(keyOf(each)));
  const opener = (each: CruiseCrossover) => (
    <button type="button" class="link" onClick={() => onOpen(each)}>
      {each.number}
    </button>
  );
  const toggle = internalCount > 0 && (
    <Checkbox label="With itself too" value={internal} onChange={onInternal} />
  );
  return (
    <Section title="Worst crossovers" actions={toggle}>
      <Async loaded={crossovers}>
        {() =>
          worst.length ? (
            <Table<CruiseCrossover>
              label="Crossovers"
              pageSize={5}
              rows={worst}
              highlighted={(each) => each.number === crossover?.number}
              columns={[
                { name: "No.", cell: opener },
                textColumn("With", (each) => (each.external ? each.other : "itself")),
                ...(previewed ? [after, preview] : [before, after]),
              ]}
            />
          ) : (
            <small>{internalCount ? "None with other sources." : "It has none."}</small>
          )
        }
      </Async>
    </Section>
  );
}
