"""Pictures, plots and the HTML report. Presentation only: every number comes from an `Analysis`."""
