// Requests to the public routes, with the token when the server asks for one.

import { $ } from "./dom.js";

let asking = null;

function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = $("token-dialog");
    dialog.returnValue = $("token").value = "";
    dialog.onclose = () => {
      asking = null;
      if (dialog.returnValue) sessionStorage.setItem("token", $("token").value);
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return asking;
}

function send(method, url, { body, accept, signal, onprogress }) {
  return new Promise((resolve, reject) => {
    // Unlike fetch, this reports an upload's progress.
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.setRequestHeader("Accept", accept ?? "*/*");
    const token = sessionStorage.getItem("token");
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

/** Resolves to the finished request, or throws an Error with the fields of the server's problem. */
export async function call(method, path, options = {}) {
  const url = options.params ? `${path}?${new URLSearchParams(options.params)}` : path;
  for (;;) {
    const answer = await send(method, url, options);
    if (answer.status === 401 && (await askForToken())) continue;
    if (answer.status >= 400) {
      const isProblem = answer.getResponseHeader("Content-Type")?.includes("problem+json");
      const problem = isProblem ? JSON.parse(answer.responseText) : { detail: `The server answered ${answer.status}.` };
      throw Object.assign(new Error(problem.detail), problem);
    }
    return answer;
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
