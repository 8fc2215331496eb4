"""The way from draws to change points, segments and regions."""
