// A request as code. Each snippet prints the sample's hash. An API key is read from the environment.

const WIDTH = 72;
const PYTHON_WORDS = { true: "True", false: "False", null: "None" };

function literal(value, indent, words = {}, depth = "") {
  if (value === null || typeof value !== "object") {
    return typeof value === "string" ? JSON.stringify(value) : (words[value] ?? JSON.stringify(value));
  }
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const parts = Object.entries(value).map(([name, item]) => {
    return (
      (Array.isArray(value) ? "" : `${JSON.stringify(name)}: `) + literal(item, indent, words, depth + indent)
    );
  });
  const line = open + parts.join(", ") + close;
  if (line.length + depth.length <= WIDTH && !line.includes("\n")) return line;
  return `${open}\n${parts.map((part) => depth + indent + part).join(",\n")}\n${depth}${close}`;
}

// Nothing is special between a shell's single quotes, so a quote must close them, stand escaped and reopen them.
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

// JSON's own escapes keep the text ASCII, which R reads alike in every locale.
const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
const rQuoted = (json) => `'${json.replace(/[^\0-~]/g, escaped).replace(/['\\]/g, "\\$&")}'`;

export const SNIPPETS = {
  curl: (url, body, keyed) => `curl ${shellQuoted(url)} \\
  -H 'Content-Type: application/json' \\${keyed ? `\n  -H "X-API-Key: $RNGCORE_API_KEY" \\` : ""}
  -d ${shellQuoted(literal(body, "  ", {}, "  "))}`,

  Python: (url, body, keyed) => `import json${keyed ? "\nimport os" : ""}
from urllib.request import Request, urlopen

url = ${JSON.stringify(url)}
body = ${literal(body, "    ", PYTHON_WORDS)}
headers = {"Content-Type": "application/json"${keyed ? `, "X-API-Key": os.environ["RNGCORE_API_KEY"]` : ""}}
with urlopen(Request(url, json.dumps(body).encode(), headers)) as answer:
    result = json.load(answer)
samples = result["samples"]
print(result["meta"]["sha256"])`,

  // The body is written as JSON because jsonlite would round its numbers to 15 digits.
  R: (url, body, keyed) => `library(httr)

body <- ${rQuoted(literal(body, "  "))}
answer <- POST(
  ${JSON.stringify(url)},
  body = body, content_type_json()${keyed ? `, add_headers("X-API-Key" = Sys.getenv("RNGCORE_API_KEY"))` : ""}
)
stop_for_status(answer)
result <- jsonlite::fromJSON(content(answer, "text", encoding = "UTF-8"))
samples <- result$samples
print(result$meta$sha256)`,

  JavaScript: (url, body, keyed) => `const body = ${literal(body, "  ")};
const answer = await fetch(${JSON.stringify(url)}, {
  method: "POST",
  headers: { "Content-Type": "application/json"${keyed ? `, "X-API-Key": process.env.RNGCORE_API_KEY` : ""} },
  body: JSON.stringify(body),
});
const { samples, meta, detail } = await answer.json();
if (!answer.ok) throw new Error(detail);
console.log(meta.sha256);`,
};
