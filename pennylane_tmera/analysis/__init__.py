"""What a state can tell, and what it costs."""
