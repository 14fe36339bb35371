"""Files of named arrays: finding the cube, its axes and its labels, whatever their names."""
