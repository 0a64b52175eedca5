"""Files: the run folder with its manifest, netCDF, hashes, spreadsheets and YAML."""
