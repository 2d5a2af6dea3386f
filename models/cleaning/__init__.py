"""Raw samples to cleaned windows: filters, electrode quality and artifact repair."""
