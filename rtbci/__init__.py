"""Closed-loop motor-imagery neurofeedback and BCI."""
