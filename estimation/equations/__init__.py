"""What model files share: macros, and formulas with automatic differentiation."""
