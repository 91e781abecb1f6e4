"""Everything above the drivers: calorimetry, control, records, service and clients."""
