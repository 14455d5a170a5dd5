"""Names of fields, series and raster files: spelling them, taking them apart, guessing their roles, shortening them."""
