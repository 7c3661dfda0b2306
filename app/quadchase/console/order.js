// The order of terms in a sorted column: numbers and dates by value, then the rest by what the cell shows.

import { nameOf } from "./names.js";
import { XSD } from "./prefixes.js";

const NUMERIC = /^(decimal|double|float|long|int|short|byte|unsigned\w+|\w*[iI]nteger)$/;
const DATED = /^(date|dateTime|dateTimeStamp|gYear|gYearMonth)$/;
const DATE = /^(-?\d{4,})(?:-(\d\d)(?!:))?(?:-(\d\d)(?!:))?(?:T(\d\d):(\d\d):([\d.]+))?(?:Z|([+-])(\d\d):(\d\d))?$/;
const collator = new Intl.Collator(undefined, { numeric: true });

/** Milliseconds since 1970. Like the server, it takes a date with no zone to be in UTC. */
function instant(text) {
  const [found, year, month = 1, day = 1, hours = 0, minutes = 0, seconds = 0, sign, zoneHours = 0, zoneMinutes = 0] = text.match(DATE) ?? [];
  if (!found) return NaN;
  const offset = (sign === "-" ? -1 : 1) * (60 * zoneHours + Number(zoneMinutes));
  return new Date(0).setUTCFullYear(year, month - 1, day) + 60_000 * (60 * hours + Number(minutes) - offset) + 1000 * seconds;
}

function amount(text) {
  if (/^[+-]?\d{16,}$/.test(text)) return BigInt(text); // A double would round it.
  return text.trim() ? Number(text.replace("INF", "Infinity")) : NaN;
}

export function sortKey(term) {
  const type = term.datatype?.startsWith(XSD) ? term.datatype.slice(XSD.length) : "";
  const value = NUMERIC.test(type) ? amount(term.value) : DATED.test(type) ? instant(term.value) : NaN;
  if (!Number.isNaN(value)) return { rank: NUMERIC.test(type) ? 0 : 1, value };
  return { rank: 2, value: term.type === "literal" ? term.value : nameOf(term) };
}

export function compareKeys(one, other) {
  if (one.rank !== other.rank) return one.rank - other.rank;
  if (one.rank === 2) return collator.compare(one.value, other.value);
  return (one.value > other.value) - (one.value < other.value);
}
