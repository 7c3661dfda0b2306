"""A tableau for SHIQ, SHOQ and SHOI that decides positive queries. docs/internals.md gives the arguments."""
