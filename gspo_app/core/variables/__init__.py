"""From columns to variables: latent variables, definitions and times to an event."""
