// An editor for SPARQL and rules: CodeMirror where it was bundled, else a text area.

import { complete } from "./completion.js";
import { h } from "./dom.js";
import { libraries } from "./libraries.js";

/** The server counts lines and characters from 1, and a character may be two UTF-16 units. */
function rangeOf(text, { line, column = 1 }) {
  const lines = text.split("\n");
  const lead = [...(lines[line - 1] ?? "")].slice(0, column - 1).join("");
  const from = Math.min([...lines.slice(0, line - 1), lead].join("\n").length, text.length);
  return { from, to: from + text.slice(from).match(/^\S*/)[0].length };
}

function textArea(parent, label, { text = "", onRun, onChange }) {
  const onkeydown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && (event.preventDefault(), onRun());
  const area = parent.appendChild(h("textarea", { "aria-label": label, spellcheck: "false", rows: 10, onkeydown, oninput: () => onChange?.() }, text));
  return {
    get: () => area.value,
    set: (other) => ((area.value = other), onChange?.()),
    focus: () => area.focus(),
    mark(error) {
      if (!error?.line) return;
      const { from, to } = rangeOf(area.value, error);
      area.focus();
      area.setSelectionRange(from, to);
    },
  };
}

// The grammar is SPARQL's, so a rule's keywords are marked by their spelling.
function ruleKeywords({ Decoration, MatchDecorator, ViewPlugin }) {
  const matcher = new MatchDecorator({ regexp: /(?<=^\s*)RULE\b/g, decoration: Decoration.mark({ class: "tok-keyword" }) });
  const create = (view) => ({
    marks: matcher.createDeco(view),
    update(change) {
      this.marks = matcher.updateDeco(change, this.marks);
    },
  });
  return ViewPlugin.define(create, { decorations: (plugin) => plugin.marks });
}

function codeMirror(parent, label, { text: doc = "", onRun, onChange }) {
  const cm = libraries;
  const keys = [{ key: "Mod-Enter", run: () => (onRun(), true) }, { key: "Tab", run: cm.acceptCompletion }];
  const view = new cm.EditorView({
    parent,
    doc,
    root: document,
    extensions: [
      cm.EditorView.updateListener.of(({ docChanged }) => docChanged && onChange?.()),
      cm.EditorView.cspNonce.of(document.querySelector("meta[name=style-nonce]").content),
      cm.EditorView.contentAttributes.of({ "aria-label": label }),
      cm.EditorView.lineWrapping,
      cm.keymap.of([...keys, ...cm.defaultKeymap, ...cm.historyKeymap]),
      cm.lineNumbers(),
      cm.history(),
      cm.bracketMatching(),
      cm.sparql(),
      ruleKeywords(cm),
      cm.syntaxHighlighting(cm.classHighlighter),
      cm.autocompletion({ override: [complete], icons: false }),
    ],
  });
  const get = () => view.state.doc.toString();
  const mark = (error) =>
    view.dispatch(cm.setDiagnostics(view.state, error?.line ? [{ ...rangeOf(get(), error), severity: "error", message: error.message }] : []));
  const set = (text) => (view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } }), mark(null));
  return { get, set, mark, focus: () => view.focus() };
}

export const createEditor = libraries ? codeMirror : textArea;
