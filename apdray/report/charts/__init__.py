"""Charts as plain geometry, which the HTML report and matplotlib each draw in their own way."""
