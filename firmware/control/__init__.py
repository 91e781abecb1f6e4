"""The sequence, interlocks, output gate and jacket control. No I/O; time is an argument."""
