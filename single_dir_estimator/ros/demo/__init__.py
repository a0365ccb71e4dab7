"""Both nodes at once, and a picture of how the estimate fared."""
