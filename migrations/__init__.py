"""The Alembic migrations, which `pickline migrate` runs."""
