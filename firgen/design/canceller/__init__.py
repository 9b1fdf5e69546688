"""The adaptive hum canceller: its layout, its tuning and its float reference."""
