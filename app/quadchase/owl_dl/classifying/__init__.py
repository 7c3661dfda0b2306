"""The hierarchy of the named classes, and which of them can have no member."""
