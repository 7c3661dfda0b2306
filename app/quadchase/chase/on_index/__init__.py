"""Runs the small rounds of the chase in Python, on the index and the changes of the write."""
