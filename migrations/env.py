"""Runs on the connection, and in the transaction, that `pickline.storage.schema` hands over."""

from alembic import context

from pickline_models.tables import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
)
context.run_migrations()
