// The Load view. Each file is a write of its own.

import { json, rulesPath } from "./api.js";
import { refresh } from "./catalog.js";
import { $, h, show } from "./dom.js";
import { refusal } from "./refusal.js";
import { writeReport } from "./report.js";
import { isRole, mayWriteTo, writablePatterns, writeRights } from "./rights.js";

let queue = Promise.resolve();

async function upload(file, params, onprogress) {
  const rules = file.name.match(/^(.+)\.(?:rules|srl)(\.(gz|bz2|xz))?$/i);
  if (rules && isRole()) throw new Error("Only the administrator may load rules.");
  if (rules) return json("PUT", rulesPath(rules[1]), { body: new Blob([file]), onprogress });
  if (params.graph && !mayWriteTo(params.graph)) throw new Error(`The file was not sent. ${writeRights()}`);
  const body = new FormData();
  body.append("file", new Blob([file]), file.name); // The name tells the syntax; the browser's guess at a type does not.
  return json("POST", "store", { params, body, onprogress });
}

function enqueue(files) {
  const graph = $("target").value.trim();
  const params = { "skip-bad-lines": $("skip").checked, ...(graph && { graph }) };
  for (const file of files) {
    const bar = h("progress", { value: 0, "aria-label": file.name });
    const stage = h("span", { class: "muted" }, "Waiting");
    const outcome = h("div", {}, h("div", { class: "bar" }, bar, stage));
    $("uploads").prepend(h("div", { class: "card" }, h("h2", {}, file.name), outcome));
    function onprogress({ loaded, total }) {
      stage.textContent = loaded < total ? `Sending, ${Math.floor((100 * loaded) / total)}%` : "Reading and reasoning…";
      if (loaded < total) bar.value = loaded / total;
      else bar.removeAttribute("value");
    }
    queue = queue
      .then(() => upload(file, params, onprogress))
      .then((report) => (show(outcome, writeReport(report, "Loaded:")), refresh().catch(() => null)))
      .catch((error) => show(outcome, refusal(error), error.code && h("p", { class: "muted" }, "Nothing of this file was loaded.")));
  }
}

$("files").onchange = ({ target }) => (enqueue([...target.files]), (target.value = ""));
$("drop").ondragover = (event) => (event.preventDefault(), $("drop").classList.add("over"));
$("drop").ondragleave = () => $("drop").classList.remove("over");
$("drop").ondrop = (event) => (event.preventDefault(), $("drop").classList.remove("over"), enqueue([...event.dataTransfer.files]));

export async function enter() {
  const { contexts } = await refresh();
  if (!isRole()) return;
  const named = (writablePatterns() ?? []).filter((pattern) => pattern !== "default" && !pattern.endsWith("*"));
  const existing = contexts.map(({ graph }) => graph).filter((graph) => graph && !graph.startsWith("_:") && mayWriteTo(graph));
  show($("targets"), [...new Set([...named, ...existing])].slice(0, 500).map((value) => h("option", { value })));
  show($("load-rights"), writeRights());
  $("rule-files").hidden = true;
  if (!mayWriteTo(null)) $("target").placeholder = "as the file says";
}
