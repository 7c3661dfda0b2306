// What a write did.

import { counted, h, hint, notice, number } from "./dom.js";
import { contextTag, inspectClash } from "./inspector.js";

export function writeReport(report, lead = "Done.") {
  const { read, rules, added, removed, inferred, clashes, warnings, hints = [], skipped_lines: skips } = report;
  const facts = [
    read > 0 && `${counted(read, "quad")} read`,
    rules > 0 && counted(rules, "rule"),
    (added > 0 || read > 0) && `${number(added)} added`,
    removed > 0 && `${number(removed)} removed`,
    `${number(Math.abs(inferred))} ${inferred < 0 ? "fewer " : ""}inferred`,
  ];
  const why = (graph) => !report.dry_run && h("button", { onclick: () => inspectClash(graph, 0) }, "Why?");
  return [
    notice("good", h("strong", {}, lead), ` ${facts.filter(Boolean).join(", ")}.`),
    warnings.map((warning) => notice("warning", warning)),
    hints.map(hint),
    skips.length > 0 && notice("warning", skips.map(({ line, detail }) => h("p", {}, `Line ${line}: ${detail}`))),
    [...new Set(clashes.map(({ graph }) => graph))].slice(0, 20).map((graph) => notice("error", contextTag(graph), " is inconsistent. ", why(graph))),
  ];
}
