"""CSV and TSV tables in the shapes that testbeds write."""
