"""`doctor`: each part of a build is tried for its physical effect. It never drives the igniter."""
