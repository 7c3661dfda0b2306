// What the browser keeps for the console. Its storage may be full or forbidden, and the console works without.

export function recall(key, fallback, store = "localStorage") {
  try {
    return JSON.parse(window[store].getItem(key)) ?? fallback;
  } catch {
    return fallback;
  }
}

/** Returns whether the value was kept. */
export function retain(key, value, store = "localStorage") {
  try {
    window[store].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
