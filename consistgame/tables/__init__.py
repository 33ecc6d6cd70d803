"""Tables as datasets. `importer.import_table` is the way in.

A reader gives typed columns, `prepare` fills, chooses and defines, and a layout makes the arrays.
"""
