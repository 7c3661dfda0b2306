// What the browser keeps for the console. Its storage may be full or forbidden, and the console works without.

export const isPersonal = () => recall("personal", false, "sessionStorage");

/** From now on, nothing outlasts the tab: a role's texts must not meet the browser's next user. */
export const makePersonal = () => retain("personal", true, "sessionStorage");

const opened = (store) => window[store === "localStorage" && isPersonal() ? "sessionStorage" : store];

export function recall(key, fallback, store = "localStorage") {
  try {
    return JSON.parse(opened(store).getItem(key)) ?? fallback;
  } catch {
    return fallback;
  }
}

/** Returns whether the value was kept. */
export function retain(key, value, store = "localStorage") {
  try {
    opened(store).setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
