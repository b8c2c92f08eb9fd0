"""Pulse times and decoupling orders, with no units and no hardware."""
