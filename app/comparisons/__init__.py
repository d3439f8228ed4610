"""Change between two of a subject's scans, computed as a job of its own kind, and timelines."""
