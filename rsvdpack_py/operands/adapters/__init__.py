"""From the types of other libraries to the few that the operands take."""
