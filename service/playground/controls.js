// One labelled control for each parameter that the catalogue describes.

import { element } from "./dom.js";
import { readJson, readList, readScalar, written } from "./values.js";

const READERS = {
  formula: (text) => text, // untrimmed, so that the position of an error fits what was typed
  list: readList,
  nested: (text, field) => (/^\s*[[{]/.test(text) ? readJson(text, field) : text.trim()),
  flag: (text) => text === "true",
  word: (text) => text,
  scalar: readScalar,
};

function kindOf(schema) {
  const types = [schema, ...(schema.anyOf ?? [])].map((form) => form.type ?? (form.$ref && "object"));
  if (schema.enum) return "word";
  if (types.includes("boolean")) return "flag";
  if (types.includes("array")) return "list";
  if (types.includes("object")) return "nested";
  return types.includes("string") && !types.includes("integer") ? "formula" : "scalar";
}

function inputFor(kind, schema) {
  const choices = kind === "flag" ? ["false", "true"] : schema.enum;
  if (choices) {
    const blank = schema.default === undefined ? [""] : [];
    return element("select", {}, ...[...blank, ...choices].map((choice) => element("option", {}, choice)));
  }
  const attributes = { placeholder: written(schema.default), autocapitalize: "off" };
  return kind === "scalar" ? element("input", attributes) : element("textarea", { rows: 2, ...attributes });
}

/** `field` is the path by which the service names the value in a refusal. */
export function control(field, schema, value) {
  const kind = kindOf(schema);
  const input = Object.assign(inputFor(kind, schema), { id: `field-${field}`, name: schema.name });
  Object.assign(input.dataset, { field, kind, standard: written(schema.default) });
  if (input.tagName === "SELECT") {
    // A link may name a choice that is not on offer. It is kept, so that the service can say what is wrong.
    const chosen = written(value ?? schema.default);
    if (![...input.options].some((option) => option.value === chosen))
      input.append(element("option", {}, chosen));
    input.value = chosen;
  } else input.value = written(value);
  const wide = schema.wide || input.tagName === "TEXTAREA";
  const label = element("label", { for: input.id }, schema.label ?? schema.name);
  const holder = element("div", { class: wide ? "field wide" : "field" }, label, input);
  if (schema.description) {
    holder.append(
      element("p", { class: "hint", id: `${input.id}-hint` }, schema.description.replaceAll("`", "")),
    );
    input.setAttribute("aria-describedby", `${input.id}-hint`);
  }
  return holder;
}

/** The values of the controls in `container`, without those left blank or at their default choice. */
export function readControls(container) {
  const isSet = ({ tagName, value, dataset }) =>
    tagName === "SELECT" ? value !== dataset.standard : value.trim();
  const filled = [...container.querySelectorAll("[data-kind]")].filter(isSet);
  return Object.fromEntries(
    filled.map(({ name, value, dataset }) => [name, READERS[dataset.kind](value, dataset.field)]),
  );
}
