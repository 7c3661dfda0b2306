// What the console must know of a SPARQL text before it sends it.

// Strings, IRIs, comments, variables, language tags and prefixed names are taken whole, so no word in them is a keyword.
const TOKEN = new RegExp(
  [
    /"""(?:\\[^]|[^\\])*?"""|'''(?:\\[^]|[^\\])*?'''/,
    /"(?:\\.|[^"\\\n\r])*"|'(?:\\.|[^'\\\n\r])*'/,
    /<[^<>"{}|^`\0- ]*>/,
    /#[^\n\r]*/,
    /[?$@][\p{L}\p{M}\d_-]+/u,
    /(?:[\p{L}_][\p{L}\p{M}\d_.·-]*)?:(?:\\.|[\p{L}\p{M}\d_.·:%-])*/u,
    /[\p{L}\d_]+|\S/u,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gu",
);

const tokensOf = (text) => (text.match(TOKEN) ?? []).filter((token) => !token.startsWith("#"));

const isWord = (token) => /^[a-z]+$/i.test(token);

const keywordsOf = (text) => tokensOf(text).filter(isWord).map((word) => word.toUpperCase());

export function isUpdate(text) {
  const first = keywordsOf(text).find((word) => word !== "PREFIX" && word !== "BASE");
  return /^(INSERT|DELETE|WITH|LOAD|CLEAR|DROP|CREATE|ADD|COPY|MOVE)/.test(first ?? "");
}

/** The DROP and CLEAR operations of an update, as written. */
export function erasures(text) {
  const tokens = tokensOf(text);
  return tokens.flatMap((token, at) => {
    if (!isWord(token) || !/^(DROP|CLEAR)/i.test(token)) return [];
    const end = tokens.indexOf(";", at);
    return [tokens.slice(at, end < 0 ? undefined : end).join(" ")];
  });
}

/** The contexts that DROP and CLEAR name beyond doubt: by a full IRI without escapes, or as null for the default graph. */
export function erasedContexts(text) {
  return erasures(text).flatMap((operation) => {
    const found = operation.match(/ (?:DEFAULT|GRAPH <([a-z][a-z\d+.-]*:[^\\>]*)>)$/i);
    return found ? [found[1] ?? null] : [];
  });
}

/** Whether the query's own LIMIT or OFFSET may have left rows out of a result of this size. */
export function isSliced(text, size, isGraph) {
  const tokens = tokensOf(text).map((token) => token.toUpperCase());
  const tail = tokens.slice(tokens.lastIndexOf("}", tokens.findLastIndex((token) => token === "LIMIT" || token === "OFFSET")));
  const after = (word) => (tail.includes(word) ? Number(tail[tail.indexOf(word) + 1]) : NaN);
  // A graph's size does not tell how many solutions made it.
  return after("OFFSET") > 0 || after("LIMIT") <= (isGraph ? Infinity : size);
}
