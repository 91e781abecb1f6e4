"""The whole firmware joined to the simulator, with a simulated operator."""
