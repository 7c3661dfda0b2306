"""Reads ontologies in OWL/XML and in the functional syntax, which spell the same structure."""
