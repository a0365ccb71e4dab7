"""How the body moves: a state, its Jacobian and its remainder."""
