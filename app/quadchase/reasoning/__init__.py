"""The chase: keeps the closure up to date as quads, rules and settings change."""
