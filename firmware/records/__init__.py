"""What is kept: the database, results, trace files, reports and exports."""
