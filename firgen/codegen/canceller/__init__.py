"""The C of the hum canceller."""
