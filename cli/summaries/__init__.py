"""Results as text and JSON, where more than one command shows them."""
