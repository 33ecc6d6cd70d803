"""CSV and TSV tables as datasets. `importer.import_table` is the way in."""
