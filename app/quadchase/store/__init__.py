"""The DuckDB database: the term dictionary, the quads as integers, and the configuration."""
