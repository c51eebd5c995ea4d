"""Content providers, their observers, and the grants of their URIs."""
