// What is known of a source: its metadata and citation, with a view's own sections in between.

import type { ComponentChildren } from "preact";
import { v1 } from "../../api/client";
import { download } from "../../api/downloads";
import type { SourceView } from "../../api/schema";
import { CONFIDENTIALITY, DATUMS, FORMULAS } from "../../api/types";
import { useBank } from "../../state/bank";
import { href, useRoute } from "../../state/router";
import { AsyncButton, CopyBlock } from "../../ui/controls";
import { Badge, Notice } from "../../ui/feedback";
import { capitalised, count, isoDate, position, withoutHints } from "../../ui/format";
import { BulletList, DescriptionList, Heading, Section } from "../../ui/layout";
import { VersionSelect } from "../../ui/pickers";
import { ApproveButton, EditSource, type SourceProps, StateSystem } from "./EditSource";

export function SourcePanel({
  source,
  onEdited,
  loading,
  children,
}: SourceProps & {
  /** The panel is about to be replaced, and a dialog would lose what was entered in it. */
  loading?: boolean;
  children?: ComponentChildren;
}) {
  const { curator } = useBank();
  const adjustment = useRoute().params.get("adjustment");
  const badges = (
    <>
      <Badge>{capitalised(source.kind)}</Badge> <StatusBadges source={source} />
    </>
  );
  return (
    <>
      <Heading title={source.id} actions={badges}>
        {source.title}
      </Heading>
      <Notice tone="warning">{source.warning}</Notice>
      {source.held && (
        <Notice tone="warning">
          It is held for review: only curators see it, and no adjustment uses it.{" "}
          <ApproveButton id={source.id} onApproved={onEdited} />
        </Notice>
      )}
      {!source.withdrawn && (
        <div class="fields">
          <VersionSelect />
          <a class="button" href={href([], { source: source.id, adjustment })}>
            Get its data
          </a>
        </div>
      )}
      {source.format === "survey" && (
        <a href={href(["surveys", source.id])}>The survey’s results</a>
      )}
      {curator && source.format === "underway" && (
        <AsyncButton
          action={() =>
            download("GET", v1`sources/${source.id}/reduction`, {}, `${source.id}-reduction.html`)
          }
        >
          Download the report of its reduction
        </AsyncButton>
      )}
      {children}
      <Section
        title="Metadata"
        actions={
          curator &&
          !loading && (
            <div class="row">
              <StateSystem source={source} onEdited={onEdited} />
              <EditSource source={source} onEdited={onEdited} />
            </div>
          )
        }
      >
        <DescriptionList entries={metadataOf(source)} />
        {source.notes.length > 0 && (
          <details>
            <summary>Notes from its ingest ({source.notes.length})</summary>
            <BulletList items={source.notes.map(withoutHints)} />
          </details>
        )}
        {curator && <a href={href(["journal"], { source: source.id })}>Its journal</a>}
      </Section>
      <Section title="Citation">
        {!source.citation && (
          <small>The contributor gave none. This is made from the metadata.</small>
        )}
        <CopyBlock label="the citation" text={source.citation ?? citationOf(source)} />
      </Section>
    </>
  );
}

/** Badges for whatever is unusual in a source's status. */
export function StatusBadges({ source }: { source: SourceView }) {
  return (
    <>
      {source.confidentiality > 0 && (
        <Badge tone="warning">{CONFIDENTIALITY[source.confidentiality]}</Badge>
      )}{" "}
      {source.held && <Badge tone="warning">Held for review</Badge>}{" "}
      {isEmbargoed(source) && <Badge tone="warning">Embargoed until {source.embargo_until}</Badge>}{" "}
      {source.excluded && <Badge tone="warning">Excluded</Badge>}{" "}
      {source.withdrawn && <Badge tone="error">Withdrawn</Badge>}
    </>
  );
}

const isEmbargoed = ({ embargo_until: until }: SourceView) =>
  !!until && until > isoDate(Date.now() / 1000);

function metadataOf(source: SourceView): [string, ComponentChildren][] {
  const [west, south, east, north] = source.bbox;
  const stations = source.reference_stations;
  return [
    ["Points", count(source.point_count)],
    [
      "Measured",
      source.start_time
        ? `${isoDate(source.start_time)} to ${isoDate(source.end_time)}`
        : source.year,
    ],
    ["Extent", `${position(west, south, 1)} to ${position(east, north, 1)}`],
    ["Platform", source.platform_name],
    ["Instrument", source.instrument],
    ["Owner", source.owner],
    ["Authors", source.authors],
    ["Publication", source.publication],
    ["DOI", source.doi],
    ["Licence", source.licence],
    ["Normal gravity", FORMULAS[source.formula] ?? "Not stated"],
    ["Gravity datum", DATUMS[source.datum] ?? "Not stated"],
    [
      "Tied to",
      stations.length > 0 && (
        <a href={href(["stations"], { number: stations })}>{stations.join(", ")}</a>
      ),
    ],
    ["Revision", `${source.revision}, of ${isoDate(source.submitted_at)}`],
    ["File", source.file_name && `${source.file_name} (${source.format})`],
    ["Remarks", source.remarks],
  ];
}

function citationOf({
  id,
  authors,
  owner,
  title,
  year,
  start_time,
  revision,
  doi,
}: SourceView): string {
  const when = year ?? start_time?.slice(0, 4);
  const who = [authors ?? owner, when && `(${when})`].filter(Boolean).join(" ");
  const where = `Gravity source ${id}, revision ${revision}, in the bank at ${location.host}`;
  return `${[(authors ?? owner) && who, title, where, doi && `doi:${doi}`].filter(Boolean).join(". ")}.`;
}
