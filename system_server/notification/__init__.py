"""The notification manager: channels, and the notifications that apps have posted."""
