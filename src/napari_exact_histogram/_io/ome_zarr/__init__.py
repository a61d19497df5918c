"""OME-Zarr: versions 0.1 to 0.5 are read, 0.4 and 0.5 written."""
