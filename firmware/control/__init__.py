"""Pure control: sequence, interlocks, output gate and jacket. Time is an argument."""
