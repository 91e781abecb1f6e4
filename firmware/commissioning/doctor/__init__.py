"""`doctor`: tests each part of a build by its physical effect. It never drives the igniter."""
