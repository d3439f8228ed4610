"""The database's schema as Alembic revisions. `lotsim migrate` applies them."""
