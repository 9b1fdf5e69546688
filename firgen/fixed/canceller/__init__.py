"""The integer hum canceller."""
