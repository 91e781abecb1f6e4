"""The hardware abstraction layer: devices and their drivers. It never imports the firmware."""
