"""Assembly for FIRs whose samples and taps fit 16 bits: Q15, and Q7 with it."""
