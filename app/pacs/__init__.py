"""Scans from a PACS: received by C-STORE or STOW-RS, or fetched by WADO-RS, and made into jobs."""
