"""A schedule goes to hardware."""
