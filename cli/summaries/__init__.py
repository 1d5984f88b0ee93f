"""Results as text and JSON. A command imports them inside its function."""
