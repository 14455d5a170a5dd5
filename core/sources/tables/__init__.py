"""Downloaded tables, read and joined to regions. `importing` takes a file through these steps:

files                       a CellGrid for each sheet, by text, fixed_width, workbooks, json_tables or nclimdiv
rows, tidying               grids to a TidyTable for each header
agencies, quickstats        a Layout: the table, with what is known of its source
dates, matching, columns    a TableReading, by `reading`: each row's date and region, and each column's series
values                      Observations, and the fields by year and month
"""
