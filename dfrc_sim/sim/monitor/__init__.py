"""What the users and the radar really received. It shares no object with the station."""
