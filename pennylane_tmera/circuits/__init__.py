"""The circuits that prepare and measure a state: as blueprints, and as PennyLane operations."""
