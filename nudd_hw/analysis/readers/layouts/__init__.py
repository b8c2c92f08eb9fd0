"""From cells or named arrays, however they are laid out, to one sheet of columns."""
