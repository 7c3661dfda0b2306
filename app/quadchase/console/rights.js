// What the caller may do, as /status tells it. The server decides; this only spares offers that it would refuse.

const ORIGINS = "urn:quadchase:origins";
let status = {};

export const setRights = (latest) => (status = latest);

export const hasRoles = () => "role" in status;

/** Whether the rules and the contexts' settings are closed to the caller. */
export const isRole = () => hasRoles() && status.role !== "administrator";

export const mayWrite = () => !hasRoles() || !status.read_only;

export const writablePatterns = () => (isRole() && !status.writable.includes("*") ? status.writable : null);

/** For a context's IRI, or null for the default graph. */
export function mayWriteTo(graph) {
  const fits = (pattern) => (pattern.endsWith("*") ? graph?.startsWith(pattern.slice(0, -1)) && graph !== ORIGINS : pattern === (graph ?? "default"));
  return mayWrite() && (writablePatterns()?.some(fits) ?? true);
}

export function writeRights() {
  if (!mayWrite()) return "You may only read.";
  const names = writablePatterns()?.map((pattern) => (pattern === "default" ? "the default graph" : pattern));
  return names ? `You may write only to ${names.join(", ")}.` : "You may write to every context that you can read.";
}
