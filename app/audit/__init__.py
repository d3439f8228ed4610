"""The record of who submitted, read and erased what."""
