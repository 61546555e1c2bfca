// The parts of the API's answers that several views read. /docs defines them in full.

export type Domain = "sea" | "land";
export type Kind = Domain | "air";
/** West, south, east, north. West > east crosses the antimeridian. */
export type Box = [number, number, number, number];

export interface Page<T> {
  items: T[];
  next: string | null;
}

export interface Identity {
  name: string;
  role: "public" | "reader" | "curator" | "admin";
}

export interface Source {
  id: string;
  kind: Kind;
  revision: number;
  title: string | null;
  owner: string | null;
  authors: string | null;
  publication: string | null;
  licence: string | null;
  citation: string | null;
  doi: string | null;
  platform_name: string | null;
  instrument: string | null;
  year: number | null;
  reference_stations: string[];
  warning: string | null;
  remarks: string | null;
  confidentiality: number;
  withdrawn: boolean;
  excluded: boolean;
  submitted_at: string;
  format: string;
  formula: string;
  datum: string;
  point_count: number;
  bbox: Box;
  start_time: string | null;
  end_time: string | null;
  columns: string[];
  file_name: string | null;
  notes: string[];
}

export interface Misfit {
  count: number;
  rms_before_mgal: number | null;
  rms_after_mgal: number | null;
  median_before_mgal: number | null;
  median_after_mgal: number | null;
  cross_validated_rms_mgal: number | null;
  cross_validated_median_mgal: number | null;
}

export interface Version {
  id: number;
  created_at: string;
  method: string;
  published: boolean;
  source_count: number;
  review: { passed: boolean; reason: string } | null;
  external: Misfit;
  internal: Misfit;
}

export interface Flag {
  first: number;
  last: number;
  validity: number;
  reason: string;
}

/** What a version made of a source. */
export interface Correction {
  source: string;
  revision: number;
  kind: Kind;
  status: string;
  grade: string | null;
  duplicate_of: string | null;
  point_count: number;
  flagged_count: number | null;
  tare_count: number | null;
  offset_mgal: number;
  numbers: Record<string, number | undefined>;
  external: Misfit;
  internal: Misfit;
}

/** All that a version adds to a source on average, as its report and comparisons give it. */
export const meanCorrection = ({ numbers, offset_mgal }: Correction) =>
  (numbers.mean_correction_mgal ?? 0) + offset_mgal;

export interface CorrectionDetail extends Correction {
  flags: Flag[];
  legs: number[];
  tares: { point: number; step_mgal: number }[];
}

export interface Job<Result = Record<string, unknown>> {
  id: string;
  number: number;
  kind: string;
  state: "queued" | "running" | "succeeded" | "failed" | "cancelled";
  progress: { stage: string; done: number; total: number } | null;
  result: Result | null;
  error: string | null;
  has_file: boolean;
  created_at: string;
}

export const domainOf = (kind: Kind): Domain => (kind === "land" ? "land" : "sea");
export const CONFIDENTIALITY = ["Open", "On authorisation", "Classified"];
