"""The transpiler pass, which fills the idle windows of a user's circuit with pulses."""
