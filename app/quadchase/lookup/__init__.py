"""The executor for small work: loops over the index, with no statement of DuckDB."""
