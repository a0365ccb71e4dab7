"""From inputs as they arrive to checked events in order of time."""
