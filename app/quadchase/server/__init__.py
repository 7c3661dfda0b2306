"""The HTTP door. Routes read a request, call the system, and write its answer."""
