"""The models that give a T2, and the choice among them."""
