// The editor and the layout library, or null where they could not be bundled.
export const libraries = await import("./bundle.js").catch(() => null);
