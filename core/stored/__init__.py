"""What users keep from one release to the next: model files, the archive, and their migrations."""
