"""Many scans in one go, with no service: a folder or a list in, one table of volumes out."""
