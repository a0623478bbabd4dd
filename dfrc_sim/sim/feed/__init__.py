"""What the station is told: soundings, SINR reports and detections, gathered into observations."""
