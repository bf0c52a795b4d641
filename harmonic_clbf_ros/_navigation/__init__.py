"""Map, goal and state in; command and status out."""
