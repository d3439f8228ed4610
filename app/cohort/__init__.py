"""Readers' ratings, volumes against them, a site's own cut-offs, and the export of volumes."""
