"""The source paper's experiments, and which of its claims they bear out."""
