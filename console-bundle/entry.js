// The libraries that the console uses. Its own code is served as written, from app/quadchase/console.
export { acceptCompletion, autocompletion } from "@codemirror/autocomplete";
export { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
export { bracketMatching, syntaxHighlighting } from "@codemirror/language";
export { setDiagnostics } from "@codemirror/lint";
export { Decoration, EditorView, MatchDecorator, ViewPlugin, keymap, lineNumbers } from "@codemirror/view";
export { graphlib, layout } from "@dagrejs/dagre";
export { classHighlighter } from "@lezer/highlight";
export { sparql } from "codemirror-lang-sparql";
