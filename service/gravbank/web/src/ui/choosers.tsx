// Links to, and choices among, the bank's sources and versions.

import type { Query } from "../api/client";
import { href, useParam } from "../state/address";
import { useBank } from "../state/bank";
import { Select } from "./controls";
import { day } from "./text";

export function SourceLink({ id, query }: { id: string; query?: Query }) {
  return <a href={href(["sources", id], query)}>{id}</a>;
}

/** The version that the view shows: `published`, `none` or a number. */
export const useAdjustment = () => useParam("adjustment", "published");

export function VersionSelect() {
  const { versions, published } = useBank();
  const [adjustment, setAdjustment] = useAdjustment();
  return (
    <Select
      label="Version"
      value={adjustment}
      onChange={setAdjustment}
      choices={[
        ["published", published ? `Published (${published.id})` : "Published (none yet)"],
        ...versions.map(
          ({ id, method, created_at }) =>
            [`${id}`, `${id}: ${method}, ${day(created_at)}`] as const,
        ),
        ["none", "Raw, as measured"],
      ]}
    />
  );
}
