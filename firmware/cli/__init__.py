"""The command line. Each command or group of commands has a module that is named after it."""
