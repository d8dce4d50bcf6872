"""The HTTP server: health, metrics, the operator's API and the console."""
