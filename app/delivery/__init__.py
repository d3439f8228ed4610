"""Sending results to the administrator's destinations, through an outbox that outlasts outages."""
