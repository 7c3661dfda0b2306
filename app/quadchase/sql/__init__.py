"""Patterns to ordered joins, and expressions to SQL. Queries and rules both compile through here."""
