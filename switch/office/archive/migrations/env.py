"""Alembic runs this, inside the transaction and the lock of `switch.office.archive.database`."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
