from tests.office.provisioning.conftest import client, config_path, embedded_store, table  # noqa: F401
