"""Hints: sentences that say why a result or a write may not be what was expected. They change no answer."""
