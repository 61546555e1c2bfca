// A cruise: its track, its profiles and its crossovers, each linked to the others.

import { useEffect, useMemo, useState } from "preact/hooks";
import { get, v1 } from "../../api/client";
import type { CorrectionDetail } from "../../api/types";
import { SourceLayers } from "../../map/DataLayers";
import { MapLayout } from "../../map/MapView";
import { useLoad } from "../../state/loading";
import { useParam } from "../../state/router";
import { LoadError, Spinner } from "../../ui/feedback";
import { count } from "../../ui/format";
import { useAdjustment } from "../../ui/pickers";
import { applyDecisions, useDecisions } from "../source/decisions";
import type { SourceProps } from "../source/EditSource";
import { DecisionList } from "../source/FlagControls";
import { SourcePanel } from "../source/SourcePanel";
import { useChartState } from "./chartState";
import { Corrections, CrossoverList } from "./Corrections";
import { CrossoverCard, type CruiseCrossover, loadCrossovers } from "./crossovers";
import { PreviewSection, usePreview } from "./preview";
import { loadProfile, type Profile } from "./profile";
import { Profiles } from "./Profiles";
import { CrossoverOnMap, CrossoversOnMap, TrackOnMap } from "./TrackOnMap";

/** A cruise that crosses itself more often than this shows those crossovers only when asked. */
const FEW_INTERNAL = 500;

export function Cruise(props: SourceProps) {
  const { id, revision, point_count } = props.source;
  const [adjustment] = useAdjustment();
  const loaded = useLoad(
    async (signal) => {
      const profile = await loadProfile(id, adjustment, signal);
      const number = profile.adjustment;
      const detail = number
        ? await get<CorrectionDetail>(v1`adjustments/${number}/corrections/${id}`, { signal })
        : undefined;
      return { profile, detail };
    },
    [id, revision, adjustment],
  );
  if (loaded.value) return <LoadedCruise {...props} {...loaded.value} />;
  const status = loaded.error ? (
    <LoadError loaded={loaded} />
  ) : (
    <Spinner what={`Loading ${count(point_count)} points`} />
  );
  return (
    <MapLayout
      panel={<SourcePanel {...props} loading={!loaded.error} />}
      charts={<div class="placeholder">{status}</div>}
      home={props.source.bbox}
    >
      <SourceLayers id={id} />
    </MapLayout>
  );
}

function LoadedCruise({
  profile,
  detail,
  ...props
}: SourceProps & { profile: Profile; detail?: CorrectionDetail }) {
  const { source } = props;
  const state = useChartState(profile);
  const [changes, setChanges] = useState(0);
  const onChange = () => setChanges((made) => made + 1);
  const decisions = useDecisions(source, profile.revision === source.revision, onChange);
  const saved = decisions.saved.value;
  const validity = useMemo(
    () => applyDecisions(profile.point, profile.validity, saved),
    [profile, saved],
  );

  const [number, setNumber] = useParam("crossover");
  const [internal, setInternal] = useState((detail?.internal.count ?? 0) <= FEW_INTERNAL);
  const crossovers = useLoad(
    detail ? (signal) => loadCrossovers(profile, internal, signal) : null,
    [profile, internal],
  );
  const adjustment = decisions.allowed && profile.adjustment;
  const solved = detail?.status === "adjusted" || detail?.status === "uncrossed";
  const previewing = usePreview(
    profile,
    !!adjustment && (solved || changes > 0),
    changes,
    internal,
  );
  const { preview } = previewing;
  const crossover = crossovers.value?.find((each) => `${each.number}` === number);
  const other = useLoad(
    crossover
      ? async (signal) =>
          crossover.external
            ? loadProfile(crossover.other, `${profile.adjustment}`, signal)
            : profile
      : null,
    [profile, crossover?.other],
  );
  // A link may name a crossover and no range.
  useEffect(() => {
    if (crossover && !state.zoomed) state.show([crossover.index, crossover.index]);
  }, [crossover?.number]);
  function open(selected: CruiseCrossover) {
    setNumber(`${selected.number}`);
    state.show([selected.index, selected.index]);
  }

  const panel = (
    <SourcePanel {...props}>
      {!!adjustment && <PreviewSection {...previewing} {...{ adjustment, changes }} />}
      <Corrections {...{ profile, detail, source, onChange }} />
      {detail && (
        <CrossoverList
          {...{ crossovers, crossover, internal }}
          previewed={preview?.crossovers}
          internalCount={detail.internal.count}
          onInternal={setInternal}
          onOpen={open}
        />
      )}
      <DecisionList
        decisions={decisions}
        points={profile}
        onShow={(run) => (state.select(run), state.show(run))}
      />
    </SourcePanel>
  );
  const charts = (
    <>
      <Profiles
        {...{ state, detail, validity, decisions, crossover, preview }}
        crossovers={crossovers.value}
        onOpen={open}
      />
      {crossover && (
        <CrossoverCard {...{ profile, crossover, other }} onClose={() => setNumber("")} />
      )}
    </>
  );
  return (
    <MapLayout panel={panel} charts={charts} home={source.bbox}>
      <SourceLayers id={source.id} />
      {/* In this order, so that a click on a crossover is not also one on the track. */}
      <CrossoversOnMap crossovers={crossovers.value} onOpen={open} />
      <TrackOnMap state={state} validity={validity} />
      {crossover && (
        <CrossoverOnMap
          crossover={crossover}
          other={crossover.external ? other.value : undefined}
        />
      )}
    </MapLayout>
  );
}
