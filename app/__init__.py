"""The service: one package for each feature, over settings, a database, storage and a queue."""
