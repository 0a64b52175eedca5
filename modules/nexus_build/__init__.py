"""`nexus build`: real scenarios from public files. `alpine` is the past, `europe` the future."""
