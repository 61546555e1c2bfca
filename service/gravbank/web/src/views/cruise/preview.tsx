// What a curator's changes do to a cruise: a preview at once, and the full adjustment as a job.

import { useEffect, useMemo, useState } from "preact/hooks";
import { get, post, v1 } from "../../api/client";
import type { CruiseFigures, PreviewView } from "../../api/schema";
import type { Job } from "../../api/types";
import { useBank } from "../../state/bank";
import { useAction, useLatest, useLoad } from "../../state/loading";
import { href, hrefWith, useParam } from "../../state/router";
import { AsyncButton } from "../../ui/controls";
import { Badge, Notice, Spinner } from "../../ui/feedback";
import { count, fixed, signed } from "../../ui/format";
import { JobProgress, useJob } from "../../ui/jobs";
import { BulletList, Section } from "../../ui/layout";
import { Table } from "../../ui/Table";
import { type CruiseCrossover, seenFrom } from "./crossovers";
import type { Profile } from "./profile";

/** The full adjustment waits this long for a further change, so that a run of them makes one. */
const PAUSE_S = 30;

export interface Preview {
  view: PreviewView;
  /** The correction at each index of the profile. */
  correction: Float64Array;
  crossovers: CruiseCrossover[];
}

export type PreviewState = ReturnType<typeof usePreview>;

/** `changes` counts what the curator has done in this view. `preview` is set if it shows a change. */
export function usePreview(profile: Profile, wanted: boolean, changes: number, internal: boolean) {
  const { source, adjustment } = profile;
  const { value, error } = useLoad(
    wanted
      ? (signal) =>
          get<PreviewView>(v1`sources/${source}/preview`, { query: { adjustment }, signal })
      : null,
    [profile, changes],
  );
  // The last one stays on the charts while the next is made, so that they do not jump.
  const latest = useLatest(value);
  const view = wanted && !error && latest?.changes.length ? latest : undefined;
  const preview = useMemo<Preview | undefined>(
    () =>
      view && {
        view,
        correction: profile.point.map((point) => view.correction_mgal[point] ?? NaN),
        crossovers: seenFrom(
          profile,
          view.crossovers.filter((each) => internal || each.external),
        ),
      },
    [view, internal],
  );
  return { preview, error, working: wanted && !value && !error };
}

const FIGURES: [string, (figures: CruiseFigures) => string][] = [
  ["Mean correction, mGal", (each) => signed(each.mean_correction_mgal)],
  ["RMS before, mGal", (each) => fixed(each.external.rms_before_mgal)],
  ["RMS after, mGal", (each) => fixed(each.external.rms_after_mgal)],
  ["Crossovers with others", (each) => count(each.external.count)],
  ["Points in use", (each) => count(each.points_in_use)],
];

interface Props extends PreviewState {
  adjustment: number;
  changes: number;
}

export function PreviewSection({ preview, error, working, adjustment, changes }: Props) {
  const full = useFullAdjustment(adjustment, changes);
  if (!preview && !changes && !full.id) return null;
  return (
    <Section title="Preview" actions={<Badge tone="warning">Not stored or served</Badge>}>
      {preview && <Comparison view={preview.view} />}
      {working && <Spinner what="Adjusting this cruise" />}
      <Notice tone="warning">{error}</Notice>
      {!(preview || working || error) && (
        <small>Version {adjustment} has all the decisions on this cruise.</small>
      )}
      <FullAdjustment {...full} />
    </Section>
  );
}

function Comparison({ view }: { view: PreviewView }) {
  return (
    <>
      <small>
        Its new {new Intl.ListFormat("en-GB").format(view.changes)} change its correction by{" "}
        {fixed(view.rms_change_mgal)} mGal RMS. The other cruises that you may see are held at
        version {view.adjustment}.
      </small>
      <Table
        label="The version and the preview"
        rows={FIGURES}
        columns={[
          { name: "Figure", cell: ([name]) => name },
          { name: `Version ${view.adjustment}`, numeric: true, cell: ([, of]) => of(view.version) },
          { name: "Preview", numeric: true, cell: ([, of]) => of(view.preview) },
        ]}
      />
      <BulletList items={view.notes} />
    </>
  );
}

/** Ask for the full adjustment after each change. The bank keeps one job, and puts its start off. */
function useFullAdjustment(adjustment: number, changes: number) {
  const { refresh } = useBank();
  const [id, setId] = useParam("job");
  const job = useJob<{ id: number }>(id || null, refresh);
  const [delayed, setDelayed] = useState(true);
  const { error, run } = useAction();
  async function start(delay_s: number) {
    const here = location.hash.split("?")[0];
    const made = await post<Job>(v1`adjustments/${adjustment}/repeat`, { delay_s });
    if (location.hash.split("?")[0] === here) setId(made.id);
    setDelayed(delay_s > 0);
  }
  useEffect(() => void (changes && run(() => start(PAUSE_S))), [changes]);
  return { id, job, delayed, error, start };
}

function FullAdjustment({ id, job, delayed, error, start }: ReturnType<typeof useFullAdjustment>) {
  const state = job.value?.state;
  const made = state === "succeeded" && job.value!.result!.id;
  if (made)
    return (
      <Notice tone="good">
        The full adjustment made version {made}.{" "}
        <a href={hrefWith({ adjustment: made, job: null, crossover: null })}>Show it here</a>, or{" "}
        <a href={href(["adjustments", made])}>review and publish it</a>.
      </Notice>
    );
  const waiting = state === "queued" && delayed;
  return (
    <>
      <Notice tone="error">{error}</Notice>
      {id && (
        <JobProgress
          job={job}
          queued={
            waiting ? `The full adjustment starts ${PAUSE_S} s after your last change` : undefined
          }
        />
      )}
      {(!id || waiting || state === "cancelled" || state === "failed") && (
        <AsyncButton action={() => start(0)}>Adjust the whole bank now</AsyncButton>
      )}
    </>
  );
}
