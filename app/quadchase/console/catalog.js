// What the console knows of the store: its state, contexts, rule sets and vocabulary.

import { showAccount } from "./account.js";
import { call, json, rulesPath } from "./api.js";
import { $, counted } from "./dom.js";
import { forgetLabels } from "./labels.js";
import { anywhere, select } from "./lookup.js";
import { declared, setStorePrefixes } from "./prefixes.js";
import { isRole } from "./rights.js";

let current = null;
let words = null;

async function readContexts() {
  const contexts = [];
  for (let page = "limit=20000"; page; ) {
    const answer = await json("GET", `contexts?${page}`);
    contexts.push(...answer.contexts);
    page = answer.next?.split("?")[1]; // The page may have been opened at another address than the public one.
  }
  return contexts;
}

async function prefixesOfRules(rules) {
  const answers = await Promise.allSettled(rules.slice(0, 20).map(({ name }) => call("GET", rulesPath(name))));
  return answers.flatMap(({ value }) => [...declared(value?.responseText ?? "")]);
}

function summarize(status) {
  const facts = [counted(status.contexts, "context"), counted(status.asserted + status.inferred, "quad"), !isRole() && status.rules != null && counted(status.rules, "rule")];
  const faults = status.consistent ? [] : [status.consistent === null ? "consistency undecided" : "has clashes"];
  return [...facts, ...faults, status.read_only && "read-only"].filter(Boolean).join(" · ");
}

/** A token may be allowed only some routes, so each part fails on its own, and leaves its error in `failures`. */
async function read() {
  const failures = {};
  const part = (name, request, fallback) => request.catch((error) => ((failures[name] = error), fallback));
  const status = await part("status", json("GET", "status"), null);
  showAccount(status, failures.status);
  // Someone who has just declined to give a token is not asked again for each part.
  const get = (read) => (failures.status?.code === "unauthorized" ? Promise.reject(failures.status) : read());
  const [contexts, { rules }, { prefixes }] = await Promise.all([
    part("contexts", get(readContexts), []),
    isRole() ? { rules: [] } : part("rules", get(() => json("GET", "rules")), { rules: [] }),
    part("prefixes", get(() => json("GET", "prefixes")), { prefixes: {} }),
  ]);
  setStorePrefixes([...(await prefixesOfRules(rules)), ...Object.entries(prefixes)]);
  $("summary").textContent = status ? summarize(status) : `No status: ${failures.status.message}`;
  if (failures.status && failures.contexts) current = null; // The server may be back, or the token given, next time.
  return { status, contexts, rules, failures };
}

export const catalog = () => (current ??= read());

export function refresh() {
  current = words = null;
  forgetLabels();
  return catalog();
}

async function distinct(pattern) {
  const { rows } = await select(`SELECT DISTINCT ?term { ${anywhere(pattern)} FILTER isIRI(?term) }`, 5000, { timeout: 10, answers: "possible" });
  return rows.map(({ term }) => term.value);
}

/** The IRIs to complete, by what they are. */
export function vocabulary() {
  return (words ??= Promise.all([catalog(), distinct("[] a ?term"), distinct("[] ?term []")]).then(
    ([{ contexts }, classes, properties]) => ({
      context: contexts.map(({ graph }) => graph).filter((graph) => graph && !graph.startsWith("_:")),
      class: classes,
      property: properties,
    }),
    () => ((words = null), { context: [], class: [], property: [] }),
  ));
}
