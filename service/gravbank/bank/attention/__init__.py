"""What needs a curator's attention."""
