"""The web page: static files that use the public API, and signing in to it."""
