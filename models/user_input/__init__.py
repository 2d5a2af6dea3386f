"""What users write: parsing their TOML, and wording their mistakes."""
