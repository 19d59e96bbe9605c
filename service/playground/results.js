// The figures, warnings and tables of an answer.

import { byId, element } from "./dom.js";
import { rounded } from "./values.js";

const REJECTED_BELOW = 0.001;
const TESTS = {
  ks: "Kolmogorov–Smirnov",
  anderson_darling: "Anderson–Darling",
  ljung_box: "Ljung–Box",
  chi_square: "Chi-square",
  event_count: "Event count",
};
const UNREPEATABLE = {
  code: "not replayable",
  detail: "This engine cannot repeat a sample, so the plot and all downloads but JSON each hold a new one.",
};

const row = (name, ...cells) => element("tr", {}, element("th", { scope: "row" }, name), ...cells);
const cell = (value) => element("td", {}, rounded(value));
const duration = (ms) => (ms < 1000 ? `${rounded(ms, 3)} ms` : `${rounded(ms / 1000, 3)} s`);

function testRow([name, { statistic, p_value, reason }]) {
  if (p_value === null) return row(TESTS[name] ?? name, element("td", { colspan: 2 }, reason));
  const rejected = p_value < REJECTED_BELOW;
  const verdict = rejected
    ? element("td", { class: "rejected" }, `${rounded(p_value, 2)} rejected`)
    : element("td", {}, p_value.toFixed(3));
  return row(TESTS[name] ?? name, cell(statistic), verdict);
}

function showFigures(meta, diagnostics) {
  const figures = {
    "Measured u-error": diagnostics.u_error === null ? null : rounded(diagnostics.u_error, 2),
    Method: meta.request.method,
    Accepted:
      diagnostics.acceptance_rate === null ? null : `${rounded(100 * diagnostics.acceptance_rate, 3)}%`,
    "Set-up": duration(meta.setup_ms),
    Drawing: duration(meta.draw_ms),
    Seed: String(meta.request.seed),
  };
  const known = Object.entries(figures).filter(([, text]) => text !== null);
  byId("figures").replaceChildren(
    ...known.map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text))),
  );
}

function brief(value, most = 4) {
  if (!Array.isArray(value)) return JSON.stringify(value).slice(0, 120);
  return `[${value
    .slice(0, most)
    .map((item) => brief(item, 3))
    .join(", ")}${value.length > most ? ", …" : ""}]`;
}

export function showAnswer({ samples, meta, diagnostics }) {
  showFigures(meta, diagnostics);
  const warnings = meta.replayable ? diagnostics.warnings : [...diagnostics.warnings, UNREPEATABLE];
  byId("warnings").replaceChildren(
    ...warnings.map(({ code, detail }) =>
      element("p", { class: "notice" }, element("code", {}, code), detail),
    ),
  );
  byId("tests").tBodies[0].replaceChildren(...Object.entries(diagnostics.tests).map(testRow));
  const reading = diagnostics.expression ? `The formula was read as ${diagnostics.expression}. ` : "";
  byId("reference").textContent = reading + diagnostics.reference.detail;
  const moments = Object.entries(diagnostics.moments ?? {});
  const capital = (name) => name[0].toUpperCase() + name.slice(1);
  byId("moments").tBodies[0].replaceChildren(
    ...moments.map(([name, { sample, law }]) => row(capital(name), cell(sample), cell(law))),
  );
  byId("values").textContent = brief(samples);
  byId("status").textContent =
    `Drew ${meta.request.n} samples of ${meta.request.distribution}. Warnings: ${warnings.length}.`;
}

export function showPlot(blob, law) {
  const plot = byId("plot");
  URL.revokeObjectURL(plot.src);
  Object.assign(plot, {
    src: URL.createObjectURL(blob),
    alt: `The sample of ${law} beside its law`,
    hidden: false,
  });
}
