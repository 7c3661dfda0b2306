"""Data ranges: which values a facet admits, and how the ranges of an ontology overlap."""
