"""Plans locations that supply one another as one system."""
