"""The participant's view as text, in the operator's terminal."""
