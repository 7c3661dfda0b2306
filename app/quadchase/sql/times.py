"""xsd:dateTime and xsd:date: their order and their parts. A value with no time zone counts as UTC."""

from functools import cached_property

from quadchase.datatypes import DATE_PATTERN, TIME_PATTERN, ZONE_PATTERN
from quadchase.sql.values import Sort, Typed, Value, matches, when
from quadchase.store.session import quote
from quadchase.terms import XSD

DATE_TIME_PATTERN = f"{DATE_PATTERN}T{TIME_PATTERN}{ZONE_PATTERN}?"
PARTS = ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TIMEZONE", "TZ")


class Moment:
    """The value as a dateTime, as a date, or as either, according to `sort`."""

    def __init__(self, value: Value, sort: Sort) -> None:
        self._let = let = value.frame.let
        lexical, datatype = value.lexical, value.datatype
        forms = {
            Sort.DATE_TIME: (
                f"{datatype} IN ({quote(XSD.dateTime)}, {quote(XSD.dateTimeStamp)}) "
                f"AND {matches(lexical, DATE_TIME_PATTERN)}"
            ),
            Sort.DATE: f"{datatype} = {quote(XSD.date)} AND {matches(lexical, f'{DATE_PATTERN}{ZONE_PATTERN}?')}",
        }
        text = let(when(" OR ".join(form for kind, form in forms.items() if kind in sort), lexical))
        digits = let(f"instr(substr({text}, 2), '-')")
        self._year = let(f"TRY_CAST(left({text}, {digits}) AS BIGINT)")
        self._rest = rest = let(f"substr({text}, {digits} + 2)")
        # The calendar repeats every 400 years, which brings any year within DuckDB's range.
        self._cycle_year = let(f"({self._year} % 400 + 400) % 400")
        self._day = let(f"TRY_CAST((2000 + {self._cycle_year})::VARCHAR || '-' || left({rest}, 5) AS DATE)")
        self.valid = f"{self._day} IS NOT NULL"
        self.zone = let(
            f"CASE WHEN {self._day} IS NULL THEN NULL WHEN suffix({rest}, 'Z') THEN 'Z' "
            f"WHEN length({rest}) > 5 AND left(right({rest}, 6), 1) IN ('+', '-') THEN right({rest}, 6) ELSE '' END"
        )

    @cached_property
    def _time(self) -> str:
        clock = f"substr({self._rest}, 7, greatest(0, length({self._rest}) - 6 - length({self.zone})))"
        return self._let(when(self.valid, f"nullif({clock}, '')"))

    def _field(self, text: str, start: int) -> str:
        return f"TRY_CAST(substr({text}, {start}, 2) AS INTEGER)"

    @cached_property
    def _offset(self) -> str:
        minutes = f"coalesce({self._field(self.zone, 2)} * 60 + {self._field(self.zone, 5)}, 0)"
        return self._let(f"CASE WHEN prefix({self.zone}, '-') THEN -1 ELSE 1 END * {minutes}")

    @cached_property
    def instant(self) -> str:
        """Attoseconds from the year 0."""
        days = f"({self._year} - {self._cycle_year})::HUGEINT // 400 * 146097 + ({self._day} - DATE '2000-01-01')"
        time = self._time
        seconds = f"coalesce({self._field(time, 1)} * 3600 + {self._field(time, 4)} * 60 + {self._field(time, 7)}, 0)"
        fraction = f"coalesce(TRY_CAST(rpad(substr({time}, 10, 18), 18, '0') AS BIGINT), 0)"
        return self._let(f"TRY((({days}) * 86400 + {seconds} - {self._offset} * 60) * {10**18} + {fraction})")

    def part(self, name: str) -> str:
        # 24:00:00 is the first moment of the next day.
        day = f"({self._day} + coalesce({self._field(self._time, 1)} // 24, 0))"
        match name:
            case "YEAR":
                return f"({self._year} - {self._cycle_year} + year({day}) - 2000)::VARCHAR"
            case "MONTH" | "DAY":
                return f"{name}({day})::VARCHAR"
            case "HOURS":
                return f"({self._field(self._time, 1)} % 24)::VARCHAR"
            case "MINUTES":
                return f"{self._field(self._time, 4)}::VARCHAR"
            case "SECONDS":
                return f"{self._field(self._time, 7)}::VARCHAR || rtrim(rtrim(substr({self._time}, 9), '0'), '.')"
            case "TZ":
                return self.zone
        size = f"abs({self._offset})"
        hours, minutes = (
            f"coalesce(nullif({size} {split} 60, 0)::VARCHAR || '{unit}', '')"
            for split, unit in (("//", "H"), ("%", "M"))
        )
        duration = (
            f"CASE WHEN {size} = 0 THEN 'PT0S' ELSE CASE WHEN {self._offset} < 0 THEN '-PT' "
            f"ELSE 'PT' END || {hours} || {minutes} END"
        )
        return when(f"{self.zone} <> ''", duration)


def part(name: str, value: Value) -> Value:
    datatype = {"SECONDS": XSD.decimal, "TIMEZONE": XSD.dayTimeDuration, "TZ": XSD.string}.get(name, XSD.integer)
    return Typed(value.frame, datatype, Moment(value, Sort.DATE_TIME | Sort.DATE).part(name))
