"""Turns a query into a plan of `lookup`'s operators, and runs it on the index."""
