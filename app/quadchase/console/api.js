// Requests to the public routes, with the token when the server asks for one.

import { hasRoles } from "./rights.js";
import { isPersonal } from "./storage.js";
import { askForToken, heldToken, holdToken, restartWith } from "./token.js";

function send(method, url, { body, accept, signal, onprogress, token = heldToken() }) {
  return new Promise((resolve, reject) => {
    // Unlike fetch, this reports an upload's progress.
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.setRequestHeader("Accept", accept ?? "*/*");
    if (token) request.setRequestHeader("Authorization", `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`);
    if (onprogress) request.upload.onprogress = onprogress;
    request.onprogress = ({ loaded }) => {
      if (loaded < 2e8) return;
      reject(new Error("The answer is over 200 MB, too much for the console. Add a LIMIT, or use another client."));
      request.abort();
    };
    request.onload = () => resolve(request);
    request.onerror = () => reject(new Error("The connection broke before the answer was whole."));
    signal?.addEventListener("abort", () => (request.abort(), reject(new DOMException("Cancelled.", "AbortError"))));
    request.send(body);
  });
}

export const accepts = (token) => send("GET", "status", { token }).then(({ status }) => status !== 401, () => true);

/** Asks for a token after a 401, and tells whether to try again. */
async function renewToken(reason) {
  const token = await askForToken(reason);
  // What is on the page belongs to the role that has just been refused.
  if (isPersonal() || (hasRoles() && token)) return restartWith(token);
  if (token !== null) holdToken(token);
  return token !== null;
}

/** Resolves to the finished request, or throws an Error with the fields of the server's problem. */
export async function call(method, path, options = {}) {
  const url = options.params ? `${path}?${new URLSearchParams(options.params)}` : path;
  for (;;) {
    const token = heldToken();
    const answer = await send(method, url, options);
    if (answer.status < 400) return answer;
    const isProblem = answer.getResponseHeader("Content-Type")?.includes("problem+json");
    const problem = isProblem ? JSON.parse(answer.responseText) : { detail: `The server answered ${answer.status}.` };
    if (answer.status === 401 && (token !== heldToken() || (await renewToken(problem.detail)))) continue;
    throw Object.assign(new Error(problem.detail), problem);
  }
}

export async function json(method, path, options) {
  return JSON.parse((await call(method, path, options)).responseText || "null");
}

/** The sentences of the Quadchase-Hint headers, which arrive joined by commas. */
export function hintsOf(answer) {
  try {
    return JSON.parse(`[${answer.getResponseHeader("Quadchase-Hint") ?? ""}]`);
  } catch {
    return []; // A proxy that mangles a hint must not cost the answer.
  }
}

export const rulesPath = (name) => `rules/${encodeURIComponent(name)}`;
