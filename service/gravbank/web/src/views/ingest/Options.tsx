// The options of an ingest. Each applies to all of its files.

import { useState } from "preact/hooks";
import { request, v1 } from "../../api/client";
import { CONFIDENTIALITY } from "../../api/types";
import { useGet } from "../../state/loading";
import { Section } from "../../ui/blocks";
import { Action, Check, type Choices, Select, TextInput } from "../../ui/controls";
import type { Mapping } from "./report";

/** By the names of the API's form fields. A blank one is not set. */
export type Settings = Partial<Record<string, string>>;

const FOUND = ["", "As the file says"] as const;
const CHOICES: [string, string, Choices][] = [
  ["kind", "Measured", [FOUND, ["sea", "At sea"], ["air", "In the air"], ["land", "On land"]]],
  [
    "formula",
    "Normal gravity",
    [
      FOUND,
      ["grs80", "GRS80"],
      ["grs67", "GRS67"],
      ["iag1967", "IAG 1967"],
      ["international1930", "International 1930"],
      ["heiskanen1924", "Heiskanen 1924"],
    ],
  ],
  ["datum", "Gravity datum", [FOUND, ["igsn71", "IGSN71"], ["potsdam", "Potsdam"]]],
  [
    "confidentiality",
    "Confidentiality",
    [FOUND, ...CONFIDENTIALITY.map((name, level) => [`${level}`, name] as const)],
  ],
];

interface Props {
  settings: Settings;
  onChange: (update: (earlier: Settings) => Settings) => void;
  /** The mapping in effect for the first table, if there is a table. */
  mapping?: Mapping | null;
}

export function Options({ settings, onChange, mapping }: Props) {
  const saved = useGet<{ name: string }[]>(v1`mappings`);
  const [name, setName] = useState("");
  const bound = (key: string) => ({
    value: settings[key] ?? "",
    onChange: (value: string) => onChange((earlier) => ({ ...earlier, [key]: value })),
  });
  const switched = (key: string) => ({
    value: !!settings[key],
    onChange: (on: boolean) => bound(key).onChange(on ? "true" : ""),
  });
  async function save() {
    await request("PUT", v1`mappings/${name}`, { body: mapping! });
    setName("");
    saved.reload();
  }
  return (
    <Section title="Options">
      <div class="fields five">
        <TextInput label="Source id" placeholder="From the file or its name" {...bound("source")} />
        {CHOICES.map(([key, label, choices]) => (
          <Select label={label} choices={choices} {...bound(key)} />
        ))}
      </div>
      <div class="row filters">
        <Check label="Skip bad records" {...switched("skip_bad")} />
        <Check
          label="Replace sources of the same id with a new revision"
          {...switched("replace")}
        />
      </div>
      <details>
        <summary>Further options for tables, and saved mappings</summary>
        <div class="fields">
          <TextInput
            label="Options, as the messages name them"
            placeholder="date_order=dmy time_zone=+02:00 missing=-9999"
            {...bound("set")}
          />
          <Select
            label="Saved mapping"
            choices={[
              ["", "None"],
              ...(saved.value ?? []).map(({ name }) => [name, name] as const),
            ]}
            {...bound("mapping_name")}
          />
          <TextInput
            live
            label="Save the mapping in effect as"
            placeholder="A name"
            value={name}
            onChange={setName}
          />
          <div class="row">
            <Action disabled={!mapping || !name} action={save}>
              Save the mapping
            </Action>
          </div>
        </div>
      </details>
    </Section>
  );
}
