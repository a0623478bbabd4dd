"""A hybrid array: the solver's weights as phase shifters and a baseband part, W = F_RF F_BB."""
