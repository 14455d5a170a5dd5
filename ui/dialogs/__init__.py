"""What CropGraph adds to Processing's own dialog. It uses qgis.core and qgis.gui alone, as QGIS 4 keeps no more."""
