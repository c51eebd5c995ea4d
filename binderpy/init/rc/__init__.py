"""Android's init language. `parser` reads an `.rc` file, and `actions` runs its commands."""
