// One version: its misfit, its datum and its sources; comparing it, and publishing it.

import { useState } from "preact/hooks";
import { getAll, post, v1 } from "../../api/client";
import { download } from "../../api/downloads";
import type { NetworkView, SourceResult, VersionView } from "../../api/schema";
import { meanCorrection } from "../../api/types";
import { Chart, type ChartPoint, nearestPoint } from "../../plot/Chart";
import { COLOURS, drawGuide, marker, type PlotArea } from "../../plot/draw";
import { rangeOf } from "../../plot/range";
import { useBank } from "../../state/bank";
import { useGet, useLoad } from "../../state/loading";
import { navigate } from "../../state/router";
import { AsyncButton } from "../../ui/controls";
import { Async, Badge, Grade, Notice } from "../../ui/feedback";
import { count, dateTime, fixed, plural, signed, someOf, withoutHints } from "../../ui/format";
import { BulletList, Dialog, Heading, PageLayout, Section, Stats } from "../../ui/layout";
import { SourceLink } from "../../ui/pickers";
import { type Column, numberColumn, Table, textColumn } from "../../ui/Table";
import { CrossoverMap } from "./CrossoverMap";
import { VersionComparison } from "./VersionComparison";

const MAX_NAMED = 10;

export function AdjustmentPage({ id }: { id: string }) {
  const { published } = useBank();
  const loaded = useGet<VersionView>(v1`adjustments/${id}`);
  const version = loaded.value;
  return (
    <PageLayout>
      <Heading
        title={`Version ${id}`}
        actions={`${published?.id}` === id && <Badge tone="good">Published</Badge>}
      >
        {version &&
          `Method ${version.method}, ${version.reference_field ? `with the field ${version.reference_field}` : "with no reference field"}, on ${plural(version.source_count, "source")}, made ${dateTime(version.created_at)} UTC.`}
      </Heading>
      <Async loaded={loaded}>{(detail) => <Details {...detail} />}</Async>
    </PageLayout>
  );
}

/** What sets the level of a network, for each kind of datum that a version may name. */
const LEVELS_BY: Record<string, string> = {
  priors: "the average of its sources, in which the most trusted count most",
  inner: "the plain average of its sources",
  minimum: "one source, which is left as measured",
  longest: "its longest source, which is left as measured",
  fixed: "the sources that were chosen to be left as measured",
  bui: "its first source, which is left as measured",
  "reference field": "the reference field",
};

function levelOf({ sources, datum, floating }: NetworkView): string {
  if (sources.length === 1 && floating)
    return `${sources[0]} keeps its own level, which nothing checks.`;
  const by = datum.split(", ").map((kind) => LEVELS_BY[kind] ?? kind);
  const caveat = floating
    ? " Nothing outside checks that level, so all of them may be off together."
    : "";
  return `A group of ${plural(sources.length, "crossing source")} takes its level from ${by.join(" and ")}.${caveat}`;
}

function Details(version: VersionView) {
  const { id, external, review, networks, uncrossed, withheld, verdict, notes } = version;
  const largest = networks.toSorted((a, b) => b.sources.length - a.sources.length);
  const datums = largest.slice(0, MAX_NAMED).map(levelOf);
  return (
    <>
      <section class="verdict-text" aria-label="Verdict">
        {verdict.map((sentence) => (
          <p>{withoutHints(sentence)}</p>
        ))}
      </section>
      <Notice tone={version.reference_field && !version.purged.length ? "info" : "warning"}>
        {notes
          .filter((note) => !verdict.includes(note))
          .map(withoutHints)
          .join("\n")}
      </Notice>
      {withheld.length > 0 && (
        <Notice tone="warning">
          See why these were withheld:{" "}
          {withheld.map((source, index) => (
            <>
              {index > 0 && ", "}
              <SourceLink id={source} query={{ adjustment: id }} />
            </>
          ))}
        </Notice>
      )}
      <div class="row">
        <PublishButton id={id} />
        <AsyncButton
          action={() => download("GET", v1`adjustments/${id}/report`, {}, `adjustment-${id}.html`)}
        >
          Download the report
        </AsyncButton>
        <AsyncButton
          action={() =>
            download("GET", v1`adjustments/${id}/crossovers`, { query: { format: "csv" } })
          }
        >
          Download the crossovers
        </AsyncButton>
      </div>
      <Notice tone={review?.passed ? "info" : "warning"}>{review?.reason}</Notice>
      <Stats
        stats={[
          ["Crossovers between sources", count(external.count)],
          ["RMS before", fixed(external.rms_before_mgal), "mGal"],
          ["RMS after", fixed(external.rms_after_mgal), "mGal"],
          ["Cross-validated RMS", fixed(external.cross_validated_rms_mgal), "mGal"],
        ]}
      />
      <VersionComparison id={id} />
      {external.count > 0 && <CrossoverMap id={id} />}
      {networks.length + uncrossed.length > 0 && (
        <Section title="What sets the level">
          <BulletList
            items={[
              ...datums,
              ...(networks.length > MAX_NAMED
                ? [`The report lists all ${count(networks.length)} groups.`]
                : []),
              ...(uncrossed.length ? [`Crossed by no other source: ${someOf(uncrossed)}.`] : []),
            ]}
          />
        </Section>
      )}
      <Sources id={id} field={version.reference_field} />
    </>
  );
}

function PublishButton({ id }: { id: number }) {
  const { curator, published, refresh } = useBank();
  const [confirming, setConfirming] = useState(false);
  if (!curator || published?.id === id) return null;
  const verb = published && id < published.id ? "Go back to" : "Publish";
  async function publish() {
    await post(v1`adjustments/${id}/publish`);
    setConfirming(false);
    refresh();
  }
  return (
    <>
      <button type="button" class="primary" onClick={() => setConfirming(true)}>
        {verb} this version
      </button>
      {confirming && (
        <Dialog title={`${verb} version ${id}?`} onClose={() => setConfirming(false)}>
          <div class="stack">
            <p>
              Every request that names no version will get its corrections and flags.
              {published && ` Version ${published.id} is kept, and can be published again.`}
            </p>
            <AsyncButton variant="primary" action={publish}>
              {verb} version {id}
            </AsyncButton>
          </div>
        </Dialog>
      )}
    </>
  );
}

function Sources({ id, field }: { id: number; field: string | null }) {
  const sources = useLoad(
    (signal) => getAll<SourceResult>(v1`adjustments/${id}/corrections`, { signal }),
    [id],
  );
  return (
    <Section title="Sources">
      <Async loaded={sources}>
        {(rows) => (
          <>
            {field && <AgainstField id={id} field={field} rows={rows} />}
            <Table<SourceResult>
              label="Corrections by source"
              rows={rows}
              columns={[
                {
                  name: "Source",
                  sort: (it) => it.source,
                  cell: (it) => <SourceLink id={it.source} query={{ adjustment: id }} />,
                },
                textColumn("Status", (it) => it.status),
                { name: "Grade", sort: (it) => it.grade, cell: (it) => <Grade grade={it.grade} /> },
                numberColumn("Mean correction", meanCorrection, "mGal", signed),
                ...(field ? FIELD_COLUMNS : []),
                numberColumn("Crossovers", (it) => it.external.count),
                numberColumn("RMS before", (it) => it.external.rms_before_mgal, "mGal"),
                numberColumn("RMS after", (it) => it.external.rms_after_mgal, "mGal"),
                numberColumn("Flagged", (it) => it.flagged_count),
                numberColumn("Tares", (it) => it.tare_count),
                textColumn(
                  "Faults",
                  (it) =>
                    it.diagnoses.map(({ fault }) => fault.replaceAll("_", " ")).join(", ") || null,
                ),
              ]}
            />
          </>
        )}
      </Async>
    </Section>
  );
}

const FIELD_COLUMNS: Column<SourceResult>[] = [
  numberColumn("Level", (it) => it.numbers.field_level_mgal, "mGal", signed),
  numberColumn("Scatter", (it) => it.numbers.field_scatter_mgal, "mGal"),
];

/** Each source's level and scatter against the field, before and after. */
function AgainstField({ id, field, rows }: { id: number; field: string; rows: SourceResult[] }) {
  const [hovered, setHovered] = useState<SourceResult>();
  // A withheld source is so far off that it would squeeze the rest into a dot.
  const shown = rows.filter((it) => it.status !== "withheld" && "field_level_mgal" in it.numbers);
  const column = (name: string) => shown.map(({ numbers }) => numbers[name] ?? NaN);
  const [level, scatter] = [column("field_level_mgal"), column("field_scatter_mgal")];
  const levelBefore = column("field_level_before_mgal");
  const scatterBefore = column("field_scatter_before_mgal");
  function paint(plot: PlotArea) {
    drawGuide(plot, { x: 0 });
    const [ring, dot] = [
      marker(plot, "ring", COLOURS.guide, 3),
      marker(plot, "dot", COLOURS.main, 3),
    ];
    shown.forEach((_, at) => ring(levelBefore[at], scatterBefore[at]));
    shown.forEach((_, at) => dot(level[at], scatter[at]));
    const at = shown.indexOf(hovered!);
    const highlight = marker(plot, "ring", COLOURS.flag, 6);
    highlight(levelBefore[at], scatterBefore[at]);
    highlight(level[at], scatter[at]);
  }
  const sourceAt = (point?: ChartPoint) =>
    point &&
    shown[
      nearestPoint(point, level, scatter) ?? nearestPoint(point, levelBefore, scatterBefore) ?? -1
    ];
  function open(point: ChartPoint) {
    const found = sourceAt(point);
    if (found) navigate(["sources", found.source], { adjustment: id });
  }
  return (
    <div class="stacked field-chart">
      <Chart
        title={`Scatter of each source about the field ${field}, mGal`}
        keys={[
          ["Before", COLOURS.guide, "ring"],
          ["After", COLOURS.main, "dot"],
          !!hovered && [hovered.source, COLOURS.flag, "ring"],
        ]}
        xLabel="Level: the source less the field, mGal"
        x={rangeOf([level, levelBefore, [-1, 1]])}
        y={rangeOf([scatter, scatterBefore, [0]])}
        paint={paint}
        inputs={[rows, hovered]}
        onHover={(point) => setHovered(sourceAt(point))}
        onClick={open}
      />
    </div>
  );
}
