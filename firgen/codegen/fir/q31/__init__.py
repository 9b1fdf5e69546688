"""Assembly for Q31 FIRs."""
