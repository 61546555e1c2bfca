// A list from the API as a table, with its loading, empty and error states.

import type { Pages } from "../state/loading";
import { Action } from "./controls";
import { Empty, Show } from "./states";
import { type Column, Table } from "./Table";
import { count } from "./text";

interface Props<Row> {
  label: string;
  pages: Pages<Row>;
  columns: Column<Row>[];
  /** What to say when the list is empty. */
  none: string;
}

export function Paged<Row>({ label, pages, columns, none }: Props<Row>) {
  // Sorting a part of the list would pass for sorting all of it.
  const shown = pages.more ? columns.map((column) => ({ ...column, sort: undefined })) : columns;
  return (
    <Show loaded={pages}>
      {(rows) =>
        rows.length ? (
          <>
            <Table label={label} columns={shown} rows={rows} portion={Infinity} />
            <p class="row">
              <small role="status">
                {pages.more ? `The first ${count(rows.length)}` : `${count(rows.length)} in all`}
              </small>
              {pages.more && (
                <Action look="link" action={pages.more}>
                  Show more
                </Action>
              )}
            </p>
          </>
        ) : (
          <Empty title={none} />
        )
      }
    </Show>
  );
}
