"""SPARQL queries and updates, compiled to SQL."""
