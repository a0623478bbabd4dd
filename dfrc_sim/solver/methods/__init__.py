"""Methods to choose by name, beside the default."""
