// Completes prefixes, contexts, classes and properties, by what stands before the cursor.

import { vocabulary } from "./catalog.js";
import { declared, prefixed, prefixes } from "./prefixes.js";

function declarations(words) {
  const found = new Map(prefixes);
  for (const iri of [...words.class, ...words.property]) {
    const base = iri.replace(/[^#/:]*$/, "");
    if ([...found.values()].includes(base)) continue;
    const name = base.match(/[a-z][a-z0-9-]*/gi).at(-1).toLowerCase();
    found.set(found.has(name) ? name + found.size : name, base);
  }
  return [...found].map(([name, base]) => ({ label: `${name}: <${base}>`, detail: "prefix" }));
}

function option(iri, kind, own) {
  const label = prefixed(iri, own) ?? prefixed(iri, new Map([...prefixes].filter(([name]) => !own.has(name)))) ?? `<${iri}>`;
  return declaring(label, kind, own);
}

/** An option that also declares its prefix, if the text has not. */
function declaring(label, kind, own) {
  const name = label.split(":")[0];
  const declaration = label.startsWith("<") || own.has(name) ? "" : `PREFIX ${name}: <${prefixes.get(name)}>\n`;
  const apply = (view, _, from, to) =>
    view.dispatch({
      changes: [{ from: 0, insert: declaration }, { from, to, insert: label }],
      selection: { anchor: declaration.length + from + label.length },
    });
  return { label, detail: kind, apply };
}

export async function complete(context) {
  const word = context.matchBefore(/<[^\s>]*|[?$"]?[\p{L}\d_:-]*/u);
  const before = context.state.sliceDoc(Math.max(0, word.from - 40), word.from);
  const inDeclaration = /\bPREFIX\s+$/i.test(before);
  if (/^[?$"]/.test(word.text) || !(context.explicit || /[:<]/.test(word.text) || (inDeclaration && word.text))) return null;
  if (/\bPREFIX\s+\S*\s+$/i.test(before) && !inDeclaration) return null;
  const words = await vocabulary();
  if (inDeclaration) return { from: word.from, options: declarations(words) };
  const kinds = /\b(GRAPH|FROM|NAMED|WITH|INTO)\s+$/i.test(before) ? ["context"] : /(\sa|:type)\s+$/.test(before) ? ["class"] : ["property", "class"];
  const own = declared(context.state.doc.toString());
  const names = [...prefixes.keys()].filter((name) => name && !own.has(name)).map((name) => declaring(`${name}:`, "prefix", own));
  return { from: word.from, options: [...kinds.flatMap((kind) => words[kind].map((iri) => option(iri, kind, own))), ...names], validFor: /^[^\s>]*$/ };
}
