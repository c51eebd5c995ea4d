"""What every system service shares: who is calling, what they may do, and what they may send."""
