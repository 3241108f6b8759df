"""What a user asks for: a scenario, methods and axes."""
