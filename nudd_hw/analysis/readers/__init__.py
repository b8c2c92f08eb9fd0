"""From files as labs save them to traces."""
