"""Running uses of the bank through the queue."""
