"""The explorer on a run's page: Python chooses and packs what it shows, and BokehJS draws it in the browser."""
