"""The types that data travel in, and the names and dates that they carry. It imports nothing above it."""
