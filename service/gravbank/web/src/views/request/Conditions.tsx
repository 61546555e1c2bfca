// What to take from the area: sea or land, which version, and the rarer conditions.

import { setParams, useAddress } from "../../state/address";
import { Section } from "../../ui/blocks";
import { VersionSelect } from "../../ui/choosers";
import { Check, Select, TextInput } from "../../ui/controls";
import type { Selection } from "./selection";

const RARER = ["from", "to", "validity", "normal_gravity"];

export function Conditions({ selection: { domain } }: { selection: Selection }) {
  const { params } = useAddress();
  const bound = (name: string) => ({
    value: params.get(name) ?? "",
    onChange: (value: string) => setParams({ [name]: value }),
  });
  const sources = params.getAll("source");
  const inUse = RARER.filter((name) => params.has(name)).length;
  return (
    <Section title="Data">
      <div class="fields">
        <Select
          label="Measured"
          value={domain}
          onChange={setDomain}
          choices={[
            ["sea", "At sea and in the air"],
            ["land", "On land"],
          ]}
        />
        <VersionSelect />
      </div>
      {sources.length > 0 && (
        <p class="row apart">
          <span>Only from {sources.join(", ")}</span>
          <button type="button" class="link" onClick={() => setParams({ source: null })}>
            Use all sources
          </button>
        </p>
      )}
      <details>
        <summary>Dates, flagged points and normal gravity{inUse > 0 && ` (${inUse} set)`}</summary>
        <div class="fields">
          <TextInput label="From (UTC)" type="date" {...bound("from")} />
          <TextInput label="To (UTC)" type="date" {...bound("to")} />
          <Select
            label="Normal gravity"
            {...bound("normal_gravity")}
            choices={[
              ["", "GRS67"],
              ["grs80", "GRS80"],
            ]}
          />
          <Check
            label="Include flagged points"
            value={params.get("validity") === "all"}
            onChange={(all) => setParams({ validity: all ? "all" : null })}
          />
        </div>
      </details>
    </Section>
  );
}

/** A source and a format belong to one domain, so they go with it. */
export function setDomain(domain: string): void {
  setParams({ domain: domain === "sea" ? null : domain, source: null, format: null });
}
