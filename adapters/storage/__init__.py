"""The SQLite journal, and InfluxDB fed from it."""
