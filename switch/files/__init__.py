"""Tables in and out: CSV and xlsx as people save them, and the tariff files."""
