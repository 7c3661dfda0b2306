// The token that this tab holds, and the dialog that asks for one.

import { $ } from "./dom.js";
import { isPersonal } from "./storage.js";

let asking = null;

export const heldToken = () => sessionStorage.getItem("token");

export const holdToken = (token) => sessionStorage.setItem("token", token);

/** Resolves to what the user typed, or to null. Requests that are refused together share one dialog. */
export function askForToken(title) {
  asking ??= new Promise((resolve) => {
    const dialog = $("token-dialog");
    $("token-title").textContent = title[0].toUpperCase() + title.slice(1);
    dialog.returnValue = $("token").value = "";
    dialog.onclose = () => {
      asking = null;
      resolve(dialog.returnValue ? $("token").value : null);
      $("token").value = "";
    };
    dialog.showModal();
  });
  return asking;
}

/** Goes on with another token, or none. Only a reload surely drops every cache, and every answer still on its way. */
export function restartWith(token) {
  if (isPersonal()) {
    sessionStorage.clear();
    history.replaceState(null, "", location.hash.split("?")[0] || "#query");
  }
  if (token) holdToken(token);
  else sessionStorage.removeItem("token");
  document.body.hidden = true;
  location.reload();
  return new Promise(() => {}); // Nothing more is done for the earlier token.
}
