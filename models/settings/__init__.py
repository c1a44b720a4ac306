"""Setting and CT calculations, as plain functions of ratings."""
