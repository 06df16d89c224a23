"""The theory of a trace: its structure, its pace and its lower bounds."""
