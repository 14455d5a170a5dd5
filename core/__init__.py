"""Arrays in, arrays out: CropGraph's Python API. It needs neither QGIS nor Qt."""
