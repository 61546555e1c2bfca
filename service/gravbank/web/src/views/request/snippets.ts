// The same download as a command or a program. A token is named, and never written out.

const VARIABLE = "GRAVBANK_TOKEN";

export function curlLine(url: string, file: string, signedIn: boolean): string {
  const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
  const header = signedIn ? ` -H "Authorization: Bearer $${VARIABLE}"` : "";
  return `curl --fail${header} -o ${quoted(file)} ${quoted(url)}`;
}

export function pythonLines(url: string, file: string, signedIn: boolean): string {
  const header = `{"Authorization": "Bearer " + os.environ["${VARIABLE}"]}`;
  return [
    signedIn ? "import os, urllib.request" : "import urllib.request",
    ...(signedIn
      ? [
          "opener = urllib.request.build_opener()",
          `opener.addheaders += ${header}.items()`,
          "urllib.request.install_opener(opener)",
        ]
      : []),
    `urllib.request.urlretrieve(${JSON.stringify(url)}, ${JSON.stringify(file)})`,
  ].join("\n");
}
