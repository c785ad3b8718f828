"""The queue, workers, HTTP API and dashboard."""
