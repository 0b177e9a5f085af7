"""How far an answer rests on inputs that are only half known."""
