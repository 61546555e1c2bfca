// Taking the selection away: as a file, or as a line that fetches it.

import { useState } from "preact/hooks";
import { urlOf, v1 } from "../../api/client";
import { download } from "../../api/files";
import type { Domain } from "../../api/types";
import { useChoice } from "../../state/address";
import { token } from "../../state/token";
import { Section } from "../../ui/blocks";
import { Action, Copyable, Segments, Select } from "../../ui/controls";
import { Notice } from "../../ui/states";
import type { Selection } from "./selection";
import { curlLine, pythonLines } from "./snippets";

/** Each format's label and extension, and the one domain it is for, if so. */
const FORMATS: Record<string, [string, string, Domain?]> = {
  csv: ["CSV", "csv"],
  geoparquet: ["GeoParquet", "parquet"],
  geojson: ["GeoJSON", "geojson"],
  netcdf: ["netCDF", "nc"],
  gmt: ["GMT text", "xyz"],
  mgd77t: ["MGD77T", "m77t", "sea"],
  h77t: ["MGD77T headers", "h77t", "sea"],
  eos: ["BGI EOS", "eos", "sea"],
  eol: ["BGI EOL", "eol", "land"],
};

/** Some 300 MB of CSV. */
const MANY_POINTS = 2e6;

export function Delivery({
  selection: { domain, query },
  pointCount,
}: {
  selection: Selection;
  pointCount: number;
}) {
  const names = Object.keys(FORMATS).filter((name) => (FORMATS[name][2] ?? domain) === domain);
  const [format, setFormat] = useChoice("format", names);
  const [language, setLanguage] = useState("curl");
  const write = language === "curl" ? curlLine : pythonLines;
  const large = pointCount > MANY_POINTS && format !== "h77t";
  const url = urlOf(v1`observations/${domain}`, { ...query, format });
  const fetchFile = () =>
    download("POST", v1`observations/${domain}/search`, { body: { ...query, format } });
  return (
    <Section title="Download">
      <div class="fields">
        <Select
          bare
          label="Format"
          value={format}
          onChange={setFormat}
          choices={names.map((name) => [name, FORMATS[name][0]])}
        />
        <Action look="primary" disabled={!pointCount} action={fetchFile}>
          Download
        </Action>
      </div>
      {format === "mgd77t" && (
        <small>Take the MGD77T headers too: they state the normal gravity formula and datum.</small>
      )}
      <Notice tone="warning">
        {large &&
          "This is a large file, and the browser holds it until it is whole. The line below writes it straight to disk."}
      </Notice>
      <details open={large}>
        <summary>With curl or Python</summary>
        <Segments
          label="Language"
          value={language}
          onChange={setLanguage}
          choices={[
            ["curl", "curl"],
            ["python", "Python"],
          ]}
        />
        <Copyable
          code
          label="the command"
          text={write(url, `gravbank-${domain}.${FORMATS[format][1]}`, !!token())}
        />
        {token() && <small>Set GRAVBANK_TOKEN to your token first.</small>}
      </details>
    </Section>
  );
}
