// A curator's changes to a source's metadata and status.

import { useState } from "preact/hooks";
import { post, request, v1 } from "../../api/client";
import type { SourceView } from "../../api/schema";
import { CONFIDENTIALITY, DATUMS, FORMULAS, type Job } from "../../api/types";
import { useParam } from "../../state/router";
import { AsyncButton, Checkbox, Select, TextInput } from "../../ui/controls";
import { Notice } from "../../ui/feedback";
import { JobProgress, useJob } from "../../ui/jobs";
import { Dialog } from "../../ui/layout";

export interface SourceProps {
  source: SourceView;
  onEdited: () => void;
}

const TEXTS = {
  title: "Title",
  owner: "Owner",
  authors: "Authors",
  platform_name: "Platform",
  instrument: "Instrument",
  publication: "Publication",
  citation: "Citation",
  doi: "DOI",
  licence: "Licence",
  warning: "Warning to users",
  remarks: "Remarks",
} as const;

export function EditSource({ source, onEdited }: SourceProps) {
  const [changes, setChanges] = useState<Partial<SourceView>>();
  const edited = { ...source, ...changes };
  const change = (more: Partial<SourceView>) => setChanges((earlier) => ({ ...earlier, ...more }));
  async function save() {
    await request("PATCH", v1`sources/${source.id}`, { body: changes });
    setChanges(undefined);
    onEdited();
  }
  return (
    <>
      <button type="button" class="link" onClick={() => setChanges({})}>
        Edit
      </button>
      {changes && (
        <Dialog title={`Edit ${source.id}`} onClose={() => setChanges(undefined)}>
          <div class="stack">
            <div class="fields">
              {(Object.keys(TEXTS) as (keyof typeof TEXTS)[]).map((name) => (
                <TextInput
                  live
                  label={TEXTS[name]}
                  value={edited[name] ?? ""}
                  onChange={(text) => change({ [name]: text || null })}
                />
              ))}
              <Select
                label="Confidentiality"
                value={`${edited.confidentiality}`}
                onChange={(level) => change({ confidentiality: Number(level) })}
                choices={CONFIDENTIALITY.map((name, level) => [`${level}`, name])}
              />
              <TextInput
                type="date"
                label="Embargoed until"
                value={edited.embargo_until ?? ""}
                onChange={(date) => change({ embargo_until: date || null })}
              />
            </div>
            <Checkbox
              label="Hold for review: only curators see it"
              value={edited.held}
              onChange={(held) => change({ held })}
            />
            {source.kind !== "land" && (
              <Checkbox
                label="Exclude from the next adjustments"
                value={edited.excluded}
                onChange={(excluded) => change({ excluded })}
              />
            )}
            <Checkbox
              label="Withdraw from extractions and new versions"
              value={edited.withdrawn}
              onChange={(withdrawn) => change({ withdrawn })}
            />
            <AsyncButton variant="primary" action={save}>
              Save
            </AsyncButton>
          </div>
        </Dialog>
      )}
    </>
  );
}

/** Says which formula and datum the submitted values were on. The bank makes a revision of them. */
export function StateSystem({ source, onEdited }: SourceProps) {
  const [editing, setEditing] = useParam("edit");
  const [changes, setChanges] = useState<{ formula?: string; datum?: string }>({});
  const [jobId, setJobId] = useState<string | null>(null);
  const close = () => (setEditing(""), setChanges({}), setJobId(null));
  const job = useJob(jobId, () => (close(), onEdited()));
  const save = async () => setJobId((await post<Job>(v1`sources/${source.id}/system`, changes)).id);
  const menu = (name: "formula" | "datum", label: string, known: Record<string, string>) => (
    <Select
      label={label}
      value={changes[name] ?? source[name]}
      onChange={(value) =>
        setChanges({ ...changes, [name]: value === "unknown" ? undefined : value })
      }
      choices={[
        ...(source[name] in known ? [] : [["unknown", "Not stated"] as const]),
        ...Object.entries(known),
      ]}
    />
  );
  const changed = (["formula", "datum"] as const).some(
    (name) => (changes[name] ?? source[name]) !== source[name],
  );
  return (
    <>
      <button type="button" class="link" onClick={() => setEditing("system")}>
        Formula and datum
      </button>
      {editing === "system" && (
        <Dialog title={`Formula and datum of ${source.id}`} onClose={close}>
          <div class="stack">
            <p>
              Say what the submitted values were based on. The bank converts them to GRS67 and
              IGSN71 and keeps the result as a new revision, which the next adjustment takes up.
              Earlier versions stay as they are.
            </p>
            <div class="fields">
              {menu("formula", "Normal gravity formula", FORMULAS)}
              {menu("datum", "Gravity datum", DATUMS)}
            </div>
            <Notice tone="warning">
              {(changes.datum ?? source.datum) === "potsdam" &&
                !((changes.formula ?? source.formula) in FORMULAS) &&
                "Without a formula, the submitted anomalies are not shifted from Potsdam."}
            </Notice>
            <AsyncButton variant="primary" disabled={!changed} action={save}>
              Convert the source
            </AsyncButton>
            {jobId && <JobProgress job={job} />}
          </div>
        </Dialog>
      )}
    </>
  );
}

/** Ends the review of a held source. */
export function ApproveButton({ id, onApproved }: { id: string; onApproved: () => void }) {
  const approve = () => request("PATCH", v1`sources/${id}`, { body: { held: false } });
  return (
    <AsyncButton variant="link" action={() => approve().then(onApproved)}>
      Approve it
    </AsyncButton>
  );
}
