"""The inside of an app's process: ActivityThread, and what it drives."""
