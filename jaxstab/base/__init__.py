"""What every layer needs and that knows no physics: checks, limits, types, safe writes."""
