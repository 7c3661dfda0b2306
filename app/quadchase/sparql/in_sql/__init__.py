"""Compiles a query or an update to SQL, and runs it on DuckDB."""
