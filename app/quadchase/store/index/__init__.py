"""A cache of the store in sorted arrays, in which a fact or a term is found without DuckDB."""
