"""Reading tables: CSV and xlsx files as people save them, DataFrames and mappings."""
