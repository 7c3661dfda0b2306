"""Expressions in Python. They must give what `sql.expressions` does, and leave to it whatever is rare."""
