"""Call detail records: their fields, reading them from the stream, and how far the archive has got."""
