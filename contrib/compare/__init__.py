"""compare: hearing no curve, at the curve's loudness."""
