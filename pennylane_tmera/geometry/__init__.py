"""Networks as data, and the cones, transition chains and register schedules derived from them."""
