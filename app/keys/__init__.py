"""API keys: who is calling, for which project, and with what rights."""
