"""What GDAL reads for us: pixels, band tags and positions."""
