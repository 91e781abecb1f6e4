"""Reports, plots and exports: records in, files out."""
