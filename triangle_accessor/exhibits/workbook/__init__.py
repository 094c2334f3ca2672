"""The committee's workbook. Every formula is stored with the value that the library computed."""
