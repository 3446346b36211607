"""Text files and tables, read as people and spreadsheets save them."""
