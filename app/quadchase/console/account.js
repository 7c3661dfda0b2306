// Where the server has roles: who the caller is, signing in and out, and which views are on offer.

import { accepts } from "./api.js";
import { $ } from "./dom.js";
import { hasRoles, isRole, mayWrite, setRights, writeRights } from "./rights.js";
import { makePersonal } from "./storage.js";
import { askForToken, heldToken, restartWith } from "./token.js";

export const isOffered = (view) => ({ rules: !isRole(), load: mayWrite() })[view] ?? true;

/** Takes the answer of /status, or else its error. */
export function showAccount(status, error) {
  if (status) setRights(status);
  else if (error.code !== "unauthorized") return;
  const isSignedIn = hasRoles() && Boolean(heldToken());
  if (isSignedIn) makePersonal();
  $("account").hidden = Boolean(status) && !hasRoles();
  $("role").textContent = status?.role ?? "";
  $("role").title = writeRights();
  $("sign-in").textContent = isSignedIn ? "Change token" : "Sign in";
  $("sign-out").hidden = !heldToken(); // A refused token must be droppable too.
  for (const link of document.querySelectorAll("nav a")) link.hidden = !isOffered(link.hash.slice(1));
}

// A token is tried first, so that a slip of the hand does not cost the work in the tabs.
$("sign-in").onclick = async () => {
  let token = await askForToken("Sign in with a token");
  while (token && !(await accepts(token))) token = await askForToken("The server does not know that token");
  if (token) restartWith(token);
};
$("sign-out").onclick = () => restartWith(null);
