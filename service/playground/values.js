// Between what people type and JSON values. An integer past 2^53 stays text, so that it loses no digit.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const INTEGER = /^[-+]?\d+$/;

/** A fault in the request. `field` and `position` are those of the service's own refusals. */
export class Problem extends Error {
  constructor({ detail, ...more }) {
    super(detail);
    Object.assign(this, more);
  }
}

const losesDigits = (text) => INTEGER.test(text) && !Number.isSafeInteger(Number(text));

export function parseJson(text) {
  if (!/[[:,\s-]\d{16,}[\]},\s]/.test(text)) return JSON.parse(text); // a reviver is slow on a large sample
  return JSON.parse(text, (_, value, context) =>
    losesDigits(context?.source ?? "") ? context.source : value,
  );
}

/** A number where the text is one. Other text goes to the service as it is, to be read or refused there. */
export function readScalar(text) {
  const bare = text.trim();
  return NUMBER.test(bare) && Number.isFinite(Number(bare)) && !losesDigits(bare) ? Number(bare) : bare;
}

export function readJson(text, field) {
  try {
    return parseJson(text);
  } catch (error) {
    throw new Problem({ detail: `This is not valid JSON: ${error.message}`, field });
  }
}

/** JSON, or items between commas or line breaks. Numbers may also stand between spaces. */
export function readList(text, field) {
  if (/^\s*[[{]/.test(text)) return readJson(text, field);
  const words = text.split(/[\s,;]+/).filter(Boolean);
  const items = words.every((word) => NUMBER.test(word)) ? words : text.split(/[,\n\t]/);
  // 007 is a label, and would not come back as it was typed.
  return items
    .map((item) => (/^\s*0\d/.test(item) ? item.trim() : readScalar(item)))
    .filter((item) => item !== "");
}

export function readAssignments(text, field) {
  const pieces = text.split(/[,;\n]/).filter((piece) => piece.trim());
  const pairs = pieces.map((piece) => piece.split("=").map((side) => side.trim()));
  for (const [index, pair] of pairs.entries()) {
    if (pair.length !== 2 || pair.includes("")) {
      throw new Problem({ detail: `Write '${pieces[index].trim()}' as name = value.`, field });
    }
    if (pairs.findIndex(([name]) => name === pair[0]) < index) {
      throw new Problem({ detail: `'${pair[0]}' is given twice. Keep one.`, field });
    }
  }
  return Object.fromEntries(pairs.map(([name, value]) => [name, readScalar(value)]));
}

/** Text that the readers above turn back into the value. */
export function written(value) {
  if (value === undefined || value === null) return "";
  if (typeof value !== "object") return String(value);
  if (!Array.isArray(value)) return JSON.stringify(value);
  const items = value.map((item) => JSON.stringify(item));
  if (value.some((item) => typeof item === "object")) return `[${items.join(",\n ")}]`;
  const plain = value.join(", ");
  const readsBack = !/^\s*[[{]|^$/.test(plain) && JSON.stringify(readList(plain)) === JSON.stringify(value);
  return readsBack ? plain : `[${items.join(", ")}]`;
}

export function rounded(value, digits = 4) {
  if (typeof value !== "number") return value ?? "–";
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e9) return String(value).replace("-", "−");
  const plain = size >= 1e-3 && size < 1e6;
  const text = plain ? String(Number(value.toPrecision(digits))) : value.toExponential(digits - 1);
  return text.replaceAll("-", "−");
}
