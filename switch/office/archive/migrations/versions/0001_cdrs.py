"""The CDRs and their chain."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    position = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "cdrs",
        sa.Column("position", position, primary_key=True, autoincrement=False),
        sa.Column("hash", sa.LargeBinary, nullable=False),
        *(
            sa.Column(name, key, nullable=False)
            for name in ("id", "started_at", "line", "call_class", "direction")
        ),
        sa.Column("answered", sa.Integer, nullable=False),
        *(sa.Column(name, key) for name in ("caller", "callee", "call")),
        *(sa.Column(name, sa.BigInteger) for name in ("sip_in", "sip_out")),
        sa.Column("record", sa.Text, nullable=False),
    )
    op.create_index("cdrs_id", "cdrs", ["id"], unique=True)
    for columns in (["started_at"], ["line", "started_at"], ["call_class", "started_at"]):
        op.create_index(f"cdrs_{columns[0]}", "cdrs", columns)
    for columns in (["caller", "started_at"], ["callee", "started_at"], ["call"], ["sip_in"], ["sip_out"]):
        filled = sa.text(f'"{columns[0]}" IS NOT NULL')
        op.create_index(f"cdrs_{columns[0]}", "cdrs", columns, sqlite_where=filled, postgresql_where=filled)
    chain = op.create_table(
        "chain",
        sa.Column("identity", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("hash", sa.LargeBinary, nullable=False),
        sa.Column("expired_position", sa.BigInteger, nullable=False),
        sa.Column("expired_hash", sa.LargeBinary, nullable=False),
        sa.Column("kept_from", sa.Text, nullable=False),
    )
    op.execute(chain.insert().values((secrets.token_hex(16), 0, bytes(32), 0, bytes(32), "")))
