"""auto-ors: ORS with no window. docs/auto-ors.md describes the rule."""
