"""What the forecasting algorithms share: their parameters, checks, and the ways into and out of core."""
