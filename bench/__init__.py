"""Seam's benchmark harness. docs/performance.md has the method."""
