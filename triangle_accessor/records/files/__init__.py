"""Bytes to a table: text, workbooks and parquet."""
