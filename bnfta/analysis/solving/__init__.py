"""What every question shares: observations and times going in, ranges and rows coming out."""
