"""An open store. The doors import `api` alone, and `quadsystem` is the same API for Python programs."""
