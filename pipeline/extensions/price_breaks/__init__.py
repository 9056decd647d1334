"""All-units discounts: what a quantity costs, and whether a larger one pays."""
