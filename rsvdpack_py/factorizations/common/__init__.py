"""What the drivers share: their options, checks, choice of method and results."""
