"""Outside series, such as price or weather, that enter the forecast where held-out months show that they help."""
