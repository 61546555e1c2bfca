// The report of an ingest or of its dry run.

/** A heading, a number from 1, or several that make one value. "" is none. */
export type Place = string | number | (string | number)[];

export interface Mapping {
  columns?: Record<string, Place | null>;
  units?: Record<string, string>;
  kind?: string;
  formula?: string;
  datum?: string;
}

export interface RecordError {
  line: number;
  columns: string;
  cause: string;
  text: string;
}

export interface SourceReport {
  source: string;
  state: "added" | "replaced" | "unchanged" | "no gravity" | "refused";
  kind: string;
  revision: number | null;
  records_in: number;
  records_kept: number;
  records_skipped: number;
  records_rejected: number;
  formula: string | null;
  datum: string | null;
  reasons: string[];
  errors: RecordError[];
  warnings: string[];
  notes: string[];
  sample: Record<string, string | number | null>[];
}

export interface FileReport {
  file: string;
  format: string | null;
  error: string | null;
  warnings: string[];
  notes: string[];
  sources: SourceReport[];
  mapping: Mapping | null;
  file_columns: string[];
  file_rows: string[][];
}

export interface Report {
  dry_run: boolean;
  files: FileReport[];
  sources: number;
  points: number;
  refused: number;
}
